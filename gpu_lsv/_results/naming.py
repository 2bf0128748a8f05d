"""From the numbers of states to their names."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Host
from .._input.objects import Chain


@dataclass(frozen=True)
class Naming:
    states: Sequence[Hashable]
    modes: tuple[int, int] | None = None  # as in `Chain`

    @classmethod
    def of_chain(cls, chain: Chain, n: int) -> "Naming":
        return cls(range(n) if chain.states is None else chain.states, chain.modes)

    def of(self, indices: Host) -> list[Hashable]:
        return [self.states[i] for i in indices.tolist()]

    def by_mode(self, indices: Host) -> tuple[list[Hashable], list[Hashable]]:
        """The rows and the columns among these states of a two-mode network."""
        assert self.modes is not None
        is_row = indices < self.modes[0]
        return self.of(indices[is_row]), self.of(indices[~is_row])


def cluster_indices(labels: Host) -> list[Host]:
    """The ascending states of each cluster, from labels (n,)."""
    ends = np.cumsum(np.bincount(labels + 1))
    _unclustered, *clusters = np.split(np.argsort(labels, kind="stable"), ends[:-1])
    return clusters
