"""Reads the number of clusters from the gap in the singular values of I − T."""

from typing import NamedTuple

import numpy as np

from .._arrays import Host
from .._chains.protocol import Chains
from .._solvers.sparse.head_start import HeadStart
from .._solvers.spectrum.values import (
    WHOLE_SIZE,
    Spectrum,
    partial_spectra,
    resolution,
    whole_spectrum,
)

WINDOW = 5
"""How many singular values after a gap show what spacing is ordinary there."""
CLEAR = 1.0
"""The clarity below which a gap is taken for noise."""
# Past a factor of 100 a gap tells no more, and one rare link must not hide all finer structure.
_WIDEST = np.log(100)
# Of gaps that are about as clear, within this factor, the last one shows all the structure there is.
_COMPARABLE = 4
# Times k/n. The smaller the clusters would be, the wider the gap must be, however tight the bulk.
_LEAST_SPREAD = 0.1
# Stands for each value that a small chain lacks to fill the window: a short spectrum is weak evidence.
_MISSING_SPREAD = 0.25
# Values whose logarithms differ by less are one value, repeated.
_DISTINCT = 1e-6
# Of a large chain, so many values after the last wide gap are searched too.
_TAIL = 2 * (WINDOW + 1)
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

    @property
    def clarity(self) -> Host:
        """(B,) that of the best gap, clear or not."""
        return self.clarities[:, 0]

    def with_count(self, found: Host) -> "Gap":
        """Where the chosen k may be too low, put the number of clusters that were `found` (B,) in its place."""
        k = np.where(self.counted, self.k, found)
        return self._replace(k=k, candidates=np.where(self.candidates == self.k[:, None], k[:, None], self.candidates))

    def take(self, rows: slice) -> "Gap":
        return Gap._make(field[rows] for field in self)


def search_gap(chains: Chains, head_start: HeadStart | None) -> Gap:
    """The gap of each chain. The sparse solver's `head_start` is left the work that it can use."""
    n = chains.visited.sum(axis=1)
    if n.max() <= WHOLE_SIZE:
        return _gap_in(whole_spectrum(chains), n, chains.pace)
    gaps = [_gap_of_one(chains.one(sample), head_start) for sample in range(len(n))]
    return Gap._make(np.concatenate(field) for field in zip(*gaps, strict=True))


def _gap_of_one(chain: Chains, head_start: HeadStart | None) -> Gap:
    n = chain.visited.sum(axis=1)
    for spectrum in [whole_spectrum(chain)] if n[0] <= WHOLE_SIZE else partial_spectra(chain, _TAIL, head_start):
        gap = _gap_in(spectrum, n, chain.pace)
        if gap.k[0] > 1:
            break
    return gap


def _gap_in(spectrum: Spectrum, n: Host, pace: Host) -> Gap:
    """Values are measured in the chain's pace, so the time step does not matter. `n` counts the states."""
    clarity = _clarities(spectrum.values / pace[:, None], n, spectrum.complete)
    unit = pace
    # A tiny chain with no clear gap is read as it stands: if it is slow, its states are the clusters.
    as_it_stands = (n <= TINY_CHAIN) & (clarity.max(axis=1) < CLEAR) & (pace < 1)
    if as_it_stands.any():
        unit = np.where(as_it_stands, 1.0, pace)
        clarity = _clarities(spectrum.values / unit[:, None], n, spectrum.complete)
    k = _chosen_count(clarity)
    bottom, top = unit * _edges(spectrum.values / unit[:, None], k)
    clarity = np.pad(clarity, ((0, 0), (0, CANDIDATES)))
    best = np.argsort(-clarity, axis=1, kind="stable")[:, :CANDIDATES]
    return Gap(
        k,
        (bottom + top) / 2,
        top,
        best + 1,
        np.take_along_axis(clarity, best, axis=1),
        np.full(len(k), spectrum.counted),
    )


def _clarities(values: Host, n: Host, complete: bool) -> Host:
    """(B, length) the clarity of the gap after each value. Unless they are `complete`, it needs a full window after it.

    A gap's width is g = log(min(σ_{k+1}, 1)/σ_k); a chain without memory has all σ = 1, so nothing
    above 1 is evidence. Its rival s is the log spread of the next few values, or the widest later
    gap if that is more. Its clarity is g²/s: how wide it is, times how far it stands out.
    """
    count, length = values.shape
    padded = np.c_[values, np.full((count, 2), np.nan)]
    logs = np.log(np.maximum(padded, resolution(n)[:, None]))
    width = np.nan_to_num(np.clip(np.fmin(logs[:, 1:], 0) - logs[:, :-1], 0, _WIDEST))
    if not complete:
        width[:, length - 1 :] = 0
    spread = _spread(logs[:, : length + 1])[:, 1:]
    widest_later = np.maximum.accumulate(width[:, ::-1], axis=1)[:, ::-1][:, 1:]
    least = _LEAST_SPREAD * np.arange(1, length + 1) / n[:, None]
    clarity = width[:, :length] ** 2 / np.maximum.reduce([spread, widest_later, least])
    clarity[:, 0] = 0  # Every chain has the null value; the gap after it says nothing.
    if not complete:
        # A value of 1 or more ends the search as well as a full window does.
        is_open_ended = (np.arange(length) >= length - WINDOW - 1) & (values[:, -1:] < 1)
        clarity[is_open_ended] = 0
    return clarity


def _spread(logs: Host) -> Host:
    """How far each value is below the WINDOW-th distinct one after it.

    Symmetries repeat values exactly, as twin states do with σ = 1, and that is no sign of a bulk.
    """
    rows = np.arange(len(logs))[:, None]
    present = ~np.isnan(logs)
    logs = np.fmax.accumulate(logs, axis=1)
    level = np.cumsum(np.diff(logs, axis=1, prepend=logs[:, :1]) > _DISTINCT, axis=1)
    distinct = np.zeros_like(logs)
    distinct[rows, level] = logs
    following = present.sum(axis=1, keepdims=True) - 1 - np.arange(logs.shape[1])
    reach = distinct[rows, np.minimum(level + WINDOW, level[:, -1:])] - logs
    return reach + _MISSING_SPREAD * np.clip(WINDOW - following, 0, WINDOW)


def _chosen_count(clarity: Host) -> Host:
    """(B,) the k of the last gap that is about as clear as the clearest, or 1 if none is clear."""
    k = np.arange(1, clarity.shape[1] + 1)
    best = clarity.max(axis=1, keepdims=True)
    clearest_k = k[clarity.argmax(axis=1), None]
    # A gap that is not clear by itself may add to the clearest one's clusters, but not outnumber them.
    credible = (clarity >= CLEAR) | (k <= 2 * clearest_k)
    comparable = clarity * _COMPARABLE >= best
    return np.where(credible & comparable & (best >= CLEAR), k, 1).max(axis=1)


def _edges(values: Host, k: Host) -> Host:
    """(2, B) the k-th value and the next."""
    rows = np.arange(len(values))
    edges = np.fmin(np.c_[values, np.ones(len(values))], 1)
    return np.stack([edges[rows, k - 1], edges[rows, k]])
