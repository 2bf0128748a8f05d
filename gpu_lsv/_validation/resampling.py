"""Counts that another run of the same length could have given."""

from typing import Protocol

import numpy as np
from scipy import sparse

from .._arrays import Csr, Host
from .._chains.sparse_algebra import repeat_by_row
from .runs import Transitions

# So many blocks give a steady variance. A block is as long as that allows, to keep the memory that a model lacks.
_BLOCKS = 100
# Overlapping windows tie a block's last lag to the next block, so it must span many lags.
_LEAST_LAGS_A_BLOCK = 10
# NumPy draws a gamma of shape 1 by another method than one of 1 + 1e-16, so rounding must not reach the shapes.
_DECIMALS = 6
LEAST_BLOCKS = 10
"""Runs that are too short for so many blocks get them all the same."""


class Resampler(Protocol):
    @property
    def counts(self) -> Csr:
        """As they were observed."""

    def draw(self, random: np.random.Generator) -> Host:
        """New values for the stored entries of `counts`."""


class BlockBootstrap:
    """Each block of consecutive transitions gets a weight from Exp(1). No block is left out, so no state is lost."""

    def __init__(self, pairs: Transitions, n: int, lag: int) -> None:
        self.long_blocks = len(pairs.source) // (_LEAST_LAGS_A_BLOCK * lag)
        blocks = int(np.clip(self.long_blocks, LEAST_BLOCKS, _BLOCKS))
        block = np.arange(len(pairs.source)) * blocks // len(pairs.source)
        cells, cell = np.unique(pairs.source * n + pairs.target, return_inverse=True)
        self._by_block = sparse.csr_array((pairs.weight, (cell, block)), shape=(len(cells), blocks))
        self.counts = sparse.csr_array((self._by_block.sum(axis=1), np.divmod(cells, n)), shape=(n, n))

    def draw(self, random: np.random.Generator) -> Host:
        return self._by_block @ random.exponential(size=self._by_block.shape[1])


class CountPosterior:
    """Dirichlet rows, from the counts over the lag: a sliding window counts one transition once for each frame of it.

    A small count is one event all the same. Dividing it too would make traps of rare states. So only each total from
    cluster to cluster is drawn from its full share, and is then dealt out to entries that count as at least one event.
    """

    def __init__(self, counts: Csr, labels: Host, lag: float) -> None:
        self.counts, self._lag = counts, lag
        pair = repeat_by_row(counts, labels + 1) * (labels.max() + 2) + labels[counts.indices] + 1
        self._pair = np.unique(pair, return_inverse=True)[1]

    def draw(self, random: np.random.Generator) -> Host:
        entries = self._redrawn(self.counts.data, random)
        totals = self._redrawn(np.bincount(self._pair, self.counts.data), random)
        return entries * (totals / np.bincount(self._pair, entries))[self._pair]

    def _redrawn(self, counts: Host, random: np.random.Generator) -> Host:
        events = np.maximum(np.round(counts / self._lag, _DECIMALS), 1)
        return counts * random.gamma(events) / events
