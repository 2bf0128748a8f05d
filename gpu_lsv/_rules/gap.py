"""Reads the number of clusters from the gap in the singular values of I − T."""

from typing import NamedTuple

import numpy as np

from .._arrays import Host
from .._chains.protocol import Chains
from .._solvers.spectrum import RESOLUTION, smallest_values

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
# How many singular values of a large chain to search for a gap: more only if the first are all small.
_SPECTRUM_LENGTHS = (24, 96)
# Above this value there is too little room below 1 for a gap worth a longer search.
_BULK = 0.5


class Gap(NamedTuple):
    k: Host  # (B,) how many singular values lie below it; 1 if there is no clear gap
    tau: Host  # (B,) its middle
    clarity: Host  # (B,) that of the best gap, clear or not


def search_gap(chains: Chains) -> Gap:
    """The gap of each chain."""
    for length in _SPECTRUM_LENGTHS:
        values, complete = smallest_values(chains, length)
        gap = find_gap(values, chains.visited.sum(axis=1), complete=complete)
        if complete or np.all((gap.k > 1) | (values[:, -WINDOW - 1] > _BULK)):
            break
    return gap


def find_gap(values: Host, n: Host, *, complete: bool = True) -> Gap:
    """The clearest gap in each row of ascending singular values, the null one first, NaN for padding.

    `n` (B,) is the number of states. Unless the spectrum is `complete`, a gap needs a full window after it.
    """
    clarity = _clarities(values, n, complete)
    k = _chosen_count(clarity)
    return Gap(k, _middle(values, k), clarity.max(axis=1))


def _clarities(values: Host, n: Host, complete: bool) -> Host:
    """(B, length) the clarity of the gap after each value.

    A gap's width is g = log(min(σ_{k+1}, 1)/σ_k); a chain without memory has all σ = 1, so nothing
    above 1 is evidence. Its rival s is the log spread of the next few values, or the widest later
    gap if that is more. Its clarity is g²/s: how wide it is, times how far it stands out.
    """
    count, length = values.shape
    padded = np.c_[values, np.full((count, 2), np.nan)]
    logs = np.log(np.maximum(padded, RESOLUTION))
    width = np.nan_to_num(np.clip(np.fmin(logs[:, 1:], 0) - logs[:, :-1], 0, _WIDEST))
    if not complete:
        width[:, length - 1 :] = 0
    spread = _spread(logs[:, : length + 1])[:, 1:]
    widest_later = np.maximum.accumulate(width[:, ::-1], axis=1)[:, ::-1][:, 1:]
    least = _LEAST_SPREAD * np.arange(1, length + 1) / n[:, None]
    clarity = width[:, :length] ** 2 / np.maximum.reduce([spread, widest_later, least])
    clarity[:, 0] = 0  # Every chain has the null value; the gap after it says nothing.
    if not complete:
        clarity[:, max(length - WINDOW - 1, 0) :] = 0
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


def _middle(values: Host, k: Host) -> Host:
    """(B,) halfway between the k-th value and the next."""
    rows = np.arange(len(values))
    edges = np.fmin(np.c_[values, np.ones(len(values))], 1)
    return (edges[rows, k - 1] + edges[rows, k]) / 2
