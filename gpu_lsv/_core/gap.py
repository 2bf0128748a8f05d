"""Reads the number of clusters from the gap in the singular values of I − T."""

from typing import NamedTuple

import numpy as np

from .._backend import Host

WINDOW = 5
"""How many singular values after a gap show what spacing is ordinary there."""
CLEAR = 1.0
"""The clarity below which a gap is taken for noise."""
# LᵀL resolves nothing smaller, so all values below count as this one.
_SMALLEST = 1e-7
# Past a factor of 100 a gap tells no more, and one rare link must not hide all finer structure.
_WIDEST = np.log(100)
# Of gaps that are about as clear, within this factor, the last one shows all the structure there is.
_COMPARABLE = 4
# Times k/n. The smaller the clusters would be, the wider the gap must be, however tight the bulk.
_LEAST_SPREAD = 0.1
# Stands for each value that a small chain lacks to fill the window: a short spectrum is weak evidence.
_MISSING_SPREAD = 0.25


class Gap(NamedTuple):
    k: Host  # (B,) how many singular values lie below it; 1 if there is no clear gap
    tau: Host  # (B,) its middle
    clarity: Host  # (B,) that of the best gap, clear or not


def find_gap(values: Host, n: Host, *, complete: bool = True) -> Gap:
    """The clearest gap in each row of ascending singular values, the null one first, NaN for padding.

    `n` (B,) is the number of states.

    A gap's width is g = log(min(σ_{k+1}, 1)/σ_k); a chain without memory has all σ = 1, so nothing
    above 1 is evidence. Its rival s is the log spread of the next few values, or the widest later
    gap if that is more. Its clarity is g²/s: how wide it is, times how far it stands out.
    Unless the spectrum is `complete`, a gap needs a full window after it.
    """
    count, length = values.shape
    logs = np.log(np.maximum(np.c_[values, np.full((count, 2), np.nan)], _SMALLEST))
    width = np.nan_to_num(np.clip(np.fmin(logs[:, 1:], 0) - logs[:, :-1], 0, _WIDEST))
    spread = _spread(logs[:, : length + 1])[:, 1:]
    if not complete:
        width[:, length - 1 :] = 0
    later = np.maximum.accumulate(width[:, ::-1], axis=1)[:, ::-1][:, 1:]
    least = _LEAST_SPREAD * np.arange(1, length + 1) / n[:, None]
    clarity = width[:, :length] ** 2 / np.maximum.reduce([spread, later, least])
    clarity[:, 0] = 0  # Every chain has the null value; the gap after it says nothing.
    if not complete:
        clarity[:, max(length - WINDOW - 1, 0) :] = 0
    best = clarity.max(axis=1)
    # A gap that is not clear by itself may add to the clearest one's clusters, but not outnumber them.
    credible = (clarity >= CLEAR) | (np.arange(length) <= 2 * clarity.argmax(axis=1)[:, None] + 1)
    last = length - np.argmax((credible & (clarity * _COMPARABLE >= best[:, None]))[:, ::-1], axis=1)
    k = np.where(best >= CLEAR, last, 1)
    edges = np.fmin(np.c_[values, np.ones(count)], 1)
    return Gap(k, (edges[np.arange(count), k - 1] + edges[np.arange(count), k]) / 2, best)


def _spread(logs: Host) -> Host:
    """How far each value is below the WINDOW-th distinct one after it.

    Symmetries repeat values exactly, as twin states do with σ = 1, and that is no sign of a bulk.
    """
    rows = np.arange(len(logs))[:, None]
    present = ~np.isnan(logs)
    logs = np.fmax.accumulate(logs, axis=1)
    level = np.cumsum(np.diff(logs, axis=1, prepend=logs[:, :1]) > 1e-6, axis=1)
    distinct = np.zeros_like(logs)
    distinct[rows, level] = logs
    following = present.sum(axis=1, keepdims=True) - 1 - np.arange(logs.shape[1])
    reach = distinct[rows, np.minimum(level + WINDOW, level[:, -1:])] - logs
    return reach + _MISSING_SPREAD * np.clip(WINDOW - following, 0, WINDOW)
