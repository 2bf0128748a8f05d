"""How far each gap in the singular values of I − T stands out."""

from typing import NamedTuple

import numpy as np

from .._arrays import Host
from .._solvers.spectrum.survey import VALUES_A_CLUSTER
from .._solvers.spectrum.values import Spectrum, resolution

WINDOW = 5
"""How many singular values after a gap show what spacing is ordinary there."""
# Past a factor of 100 a gap tells no more, and one rare link must not hide all finer structure.
_WIDEST = np.log(100)
# Times k/n. The smaller the clusters would be, the wider the gap must be, however tight the bulk.
_LEAST_SPREAD = 0.1
# Stands for each value that a small chain lacks to fill the window: a short spectrum is weak evidence.
_MISSING_SPREAD = 0.25
# Values whose logarithms differ by less are one value, repeated.
_DISTINCT = 1e-6
# The first two rates within a well differ by a factor of about 2 if it is round, and of 4 if it is flat.
_WIDEST_INTRAWELL = np.log(5)
# A chain whose values resume above this share of its exit rate mixes at once within its clusters.
_HIGHEST_INTRAWELL = np.log(0.5)
# With no wider gap before it, it must end lower still: the bulk of a graph with four links a node begins at 0.13.
_HIGHEST_LONE_INTRAWELL = np.log(0.1)
# So many close values are a band. Two are often close by chance.
_BAND = 3
# Against the long spread, intrawell gaps have a clarity of about 1 at most. One with this much has a bulk after it.
_CLEAREST_INTRAWELL = 2.0
# Against the short spread, a step between the rates of unequal wells can pass 1 by a little.
_CLEAREST_STEP = 1.5
# Blocks that differ only in their size leave narrower gaps than this between their values.
_WIDE = np.log(3)


class Clarities(NamedTuple):
    values: Host  # (B, length) that of the gap after each singular value
    may_be_intrawell: Host  # (B, length) whether that gap looks like one between the rates within wells
    may_refine: Host  # (B, length) whether it is evidence of finer clusters, beside a clearer gap before it


def clarities_of(spectrum: Spectrum, n: Host) -> Clarities:
    """The values must be measured in the chain's exit rate. `n` counts the states.

    A gap's width is g = log(min(σ_{k+1}, 1)/σ_k); a chain without memory has all σ = 1, so nothing
    above 1 is evidence. Its rival s is the log spread of the next few values, or the widest later
    gap if that is more. Its clarity is g²/s: how wide it is, times how far it stands out.
    """
    count, length = spectrum.values.shape
    padded = np.c_[spectrum.values, np.full((count, 2), np.nan)]
    logs = np.log(np.maximum(padded, resolution(n)[:, None]))
    width = np.nan_to_num(np.clip(np.fmin(logs[:, 1:], 0) - logs[:, :-1], 0, _WIDEST))
    if not spectrum.complete:
        width[:, length - 1 :] = 0
    widest_later = np.maximum.accumulate(width[:, ::-1], axis=1)[:, ::-1][:, 1:]
    logs, width = logs[:, :-1], width[:, :-1]
    may_be_intrawell = _may_be_intrawell(logs, width)
    spread = _spread(logs)
    if may_be_intrawell.any():
        long_spread = np.maximum(spread, _long_spread(logs, spectrum))
        may_be_intrawell &= width**2 < _CLEAREST_INTRAWELL * long_spread
        spread = np.where(may_be_intrawell, long_spread, spread)
    least = _LEAST_SPREAD * np.arange(1, length + 1) / n[:, None]
    clarity = width**2 / np.maximum.reduce([spread, widest_later, least])
    clarity[:, 0] = 0  # Every chain has the null value; the gap after it says nothing.
    clarity[_is_open_ended(spectrum)] = 0
    return Clarities(clarity, may_be_intrawell, _may_refine(logs, width, clarity))


def _may_refine(logs: Host, width: Host, clarity: Host) -> Host:
    """(B, length) A finer gap is no evidence if the rates within the wells of a coarser one would explain it.

    At a short lag, those leave narrow gaps far below the exit rate. At a lag near a well's own time, they follow
    the wells' wide gap with one just below 1, where all faster rates crowd together.
    """
    is_slow = logs < _HIGHEST_INTRAWELL
    is_ordinary_step = is_slow[:, 1:] & (width < _WIDEST_INTRAWELL) & (clarity < _CLEAREST_STEP)
    is_saturated = ~is_slow[:, :-1] & (_widest_so_far(width) > _WIDE)
    return ~is_ordinary_step & ~is_saturated


def _widest_so_far(width: Host) -> Host:
    """(B, length) without the gap after the null value."""
    widest = np.zeros_like(width)
    widest[:, 1:] = np.maximum.accumulate(width[:, 1:], axis=1)
    return widest


def _may_be_intrawell(logs: Host, width: Host) -> Host:
    """(B, length) whether each gap is narrow, far below the exit rate, and just above a band of close values.

    The rates at which a chain settles within a well rise in steps. Every direction of every well has such
    rates, so if those are alike, each step is a band of values, and a short window never leaves the next band.
    """
    below, above = logs[:, :-1], logs[:, 1:]
    band_spread = np.full(width.shape, np.inf)
    band_spread[:, _BAND:] = below[:, _BAND:] - below[:, 1 : 1 - _BAND]
    highest = np.where(width < _widest_so_far(width), _HIGHEST_INTRAWELL, _HIGHEST_LONE_INTRAWELL)
    return (width < _WIDEST_INTRAWELL) & (above < highest) & (band_spread < width)


def _spread(logs: Host) -> Host:
    """(B, length) the rise over the WINDOW values after each gap."""
    following = np.sum(~np.isnan(logs), axis=1, keepdims=True) - 1 - np.arange(1, logs.shape[1])
    return _rise(logs, WINDOW)[0] + _MISSING_SPREAD * np.clip(WINDOW - following, 0, WINDOW)


def _long_spread(logs: Host, spectrum: Spectrum) -> Host:
    """(B, length) the rise over enough values to pass the band after each gap."""
    window = VALUES_A_CLUSTER * np.arange(1, logs.shape[1])
    rise, seen = _rise(logs, window)
    if spectrum.complete or spectrum.is_thinned:
        return rise
    # The values that were not found are taken to rise like those that were.
    return rise * window / np.maximum(seen, 1)


def _rise(logs: Host, window: Host | int) -> tuple[Host, Host]:
    """From the top of each gap, how far up it is to the `window`-th distinct value or the last, and which that is.

    Symmetries repeat values exactly, as twin states do with σ = 1, and that is no sign of a bulk.
    """
    rows = np.arange(len(logs))[:, None]
    logs = np.fmax.accumulate(logs, axis=1)
    level = np.cumsum(np.diff(logs, axis=1, prepend=logs[:, :1]) > _DISTINCT, axis=1)
    distinct = np.zeros_like(logs)
    distinct[rows, level] = logs
    reached = np.minimum(level[:, 1:] + window, level[:, -1:])
    return distinct[rows, reached] - logs[:, 1:], reached - level[:, 1:]


def _is_open_ended(spectrum: Spectrum) -> Host:
    """(B, length) whether too few values were found after each gap. One of 1 or more is as good as a full window."""
    length = spectrum.values.shape[1]
    lacks_window = np.arange(length) >= length - WINDOW - 1
    return lacks_window & (spectrum.values[:, -1:] < 1) & (not spectrum.complete)
