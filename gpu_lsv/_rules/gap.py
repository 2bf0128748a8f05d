"""Reads the number of clusters from the gap in the singular values of I − T."""

from typing import NamedTuple

import numpy as np

from .._arrays import Host
from .._chains.protocol import Chains
from .._solvers.spectrum.values import WHOLE_SIZE, Spectrum, partial_spectra, whole_spectrum
from .clarity import WINDOW, Clarities, clarities_of
from .walls import may_have_walls, with_slow_walls

CLEAR = 1.0
"""The clarity below which a gap is taken for noise."""
# Of gaps that are about as clear, within this factor, the last one shows all the structure there is.
_COMPARABLE = 4
# Of a large chain, so many values after the last wide gap are searched too.
_TAIL = 2 * (WINDOW + 1)
# The bottom of a gap counts as at least this share of its top, since smaller values are not resolved.
_LEAST_BOTTOM = 1e-4
CANDIDATES = 5
"""How many of the clearest gaps are kept."""
TINY_CHAIN = 4
"""Up to this many states, too few values are left to show a bulk, and every state may be a cluster."""


class Gap(NamedTuple):
    k: Host  # (B,) how many singular values lie below it; 1 if there is no clear gap
    tau: Host  # (B,) its middle
    top: Host  # (B,) its upper edge, where the bulk begins
    candidates: Host  # (B, CANDIDATES) the k of the clearest gaps, best first
    clarities: Host  # (B, CANDIDATES) theirs; 0 where there is none
    counted: Host  # (B,) false where the k may be too low
    exit_rate: Host  # (B,) of the chain that was searched

    @property
    def clarity(self) -> Host:
        """(B,) that of the best gap, clear or not."""
        return self.clarities[:, 0]

    @property
    def low_tau(self) -> Host:
        """(B,) the gap's middle on a logarithmic scale, which is well below the σ of a cluster however wide it is."""
        bottom = 2 * self.tau - self.top
        return np.sqrt(np.maximum(bottom, _LEAST_BOTTOM * self.top) * self.top)

    def with_count(self, found: Host) -> "Gap":
        """Where the chosen k may be too low, put the number of clusters that were `found` (B,) in its place."""
        k = np.where(self.counted, self.k, found)
        return self._replace(k=k, candidates=np.where(self.candidates == self.k[:, None], k[:, None], self.candidates))

    def take(self, rows: slice) -> "Gap":
        return Gap._make(field[rows] for field in self)


def search_gap(chains: Chains) -> Gap:
    """The gap of each chain."""
    n = chains.visited.sum(axis=1)
    if n.max() <= WHOLE_SIZE and not may_have_walls(chains).any():
        return _gap_in(whole_spectrum(chains), n, chains.exit_rate)
    gaps = [_gap_of_one(with_slow_walls(chains.one(sample))) for sample in range(len(n))]
    return Gap._make(np.concatenate(field) for field in zip(*gaps, strict=True))


def _gap_of_one(chain: Chains) -> Gap:
    n = chain.visited.sum(axis=1)
    for spectrum in [whole_spectrum(chain)] if n[0] <= WHOLE_SIZE else partial_spectra(chain, _TAIL):
        gap = _gap_in(spectrum, n, chain.exit_rate)
        if gap.k[0] > 1:
            break
    return gap


def _gap_in(spectrum: Spectrum, n: Host, exit_rate: Host) -> Gap:
    """Values are measured in the chain's exit rate, so the time step does not matter. `n` counts the states."""
    unit = exit_rate
    clarities = clarities_of(spectrum.divided_by(unit), n)
    # A tiny chain with no clear gap is read as it stands: if it is slow, its states are the clusters.
    as_it_stands = (n <= TINY_CHAIN) & (clarities.values.max(axis=1) < CLEAR) & (exit_rate < 1)
    if as_it_stands.any():
        unit = np.where(as_it_stands, 1.0, exit_rate)
        clarities = clarities_of(spectrum.divided_by(unit), n)
    k = _chosen_count(clarities)
    bottom, top = unit * _edges(spectrum.divided_by(unit).values, k)
    clarity = np.pad(clarities.values, ((0, 0), (0, CANDIDATES)))
    best = np.argsort(-clarity, axis=1, kind="stable")[:, :CANDIDATES]
    is_unlisted = (k > 1) & np.all(best + 1 != k[:, None], axis=1)
    best[is_unlisted, -1] = k[is_unlisted] - 1
    return Gap(
        k,
        (bottom + top) / 2,
        top,
        best + 1,
        np.take_along_axis(clarity, best, axis=1),
        np.full(len(k), spectrum.counted),
        exit_rate,
    )


def _chosen_count(clarities: Clarities) -> Host:
    """(B,) the k of the last gap that is about as clear as the clearest, or 1 if none is clear."""
    clarity = clarities.values
    k = np.arange(1, clarity.shape[1] + 1)
    best = clarity.max(axis=1, keepdims=True)
    clearest_k = k[clarity.argmax(axis=1), None]
    # A gap that is not clear by itself may add to the clearest one's clusters, but not outnumber them.
    may_add = (k <= 2 * clearest_k) & ~clarities.may_be_intrawell
    credible = (k == clearest_k) | (clarities.may_refine & ((clarity >= CLEAR) | may_add))
    comparable = clarity * _COMPARABLE >= best
    return np.where(credible & comparable & (best >= CLEAR), k, 1).max(axis=1)


def _edges(values: Host, k: Host) -> Host:
    """(2, B) the k-th value and the next."""
    rows = np.arange(len(values))
    edges = np.fmin(np.c_[values, np.ones(len(values))], 1)
    return np.stack([edges[rows, k - 1], edges[rows, k]])
