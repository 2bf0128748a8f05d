"""Where a large chain's singular values have gaps, from one Lanczos run.

The Ritz values spread over the whole spectrum and keep out of its gaps. Each stands for about as many
true values as its share of the random start vector says. A repeated value shows only once.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._arrays import Host
from ..sparse.lanczos import LongLanczos

VALUES_A_CLUSTER = 3
"""To judge a gap can take so many values after it for each one below it."""
# Neighbours in this ratio have a gap between them. No gap can hide among values that all lie within it.
_WIDE = 1.1
# A value whose residual is below this share of it is a true one, to the digits that a gap needs.
_CONVERGED = 1e-2
# With a residual below this share of it, a value is no blend of several, unless they are as good as equal.
_RESOLVED = 1e-4
# For so few values below the gap, a run of up to so many steps for each costs less than a block of vectors.
_FEW = 30
_STEPS_A_VALUE = 30
# A Ritz value that stands for less of a true value is a copy on its way. One true value in 10,000 looks so too.
_SPURIOUS = 1e-8
# Ritz values that agree to this share are copies of one.
_COPY = 1e-6
# The run is looked at after so many steps, and then whenever it has grown by half.
_FIRST_LOOK = 70
_GROWTH = 1.5
# A look costs the square of the steps. By then gaps are seen down to σ = 0.01.
_MOST_STEPS = 4000


class Survey(NamedTuple):
    below: Host  # the distinct values below the last wide gap
    above: Host  # the first few after it
    count_below: float  # about how many true values lie below it
    largest: float  # no value is larger
    steps: int
    is_settled: bool  # more steps would not move the gap
    is_resolved: bool  # `below` lacks no distinct value


def surveys(run: LongLanczos, size: int, exit_rate: float, tail: int, most: float) -> Iterator[Survey]:
    """Ever better surveys, until one is settled, and resolved if it soon can be.

    `run` is a new one on LᵀL. `above` has at least `tail` values. A gap with more than `most` values below it is
    passed over.
    """
    while len(run) < _MOST_STEPS:
        run.advance(max(_FIRST_LOOK, int((_GROWTH - 1) * len(run))))
        survey = _look(run, size, exit_rate, tail, most)
        yield survey
        is_worth_resolving = survey.count_below <= _FEW and len(run) < _STEPS_A_VALUE * (1 + len(survey.below))
        if survey.is_settled and (survey.is_resolved or not is_worth_resolving or run.is_used_up):
            return


def _look(run: LongLanczos, size: int, exit_rate: float, tail: int, most: float) -> Survey:
    squares, shares, residuals = run.quadrature()
    largest = float(np.sqrt(max(squares[-1] + residuals[-1], 0)))
    squares, counts, residuals = _distinct(squares, size * shares, residuals)
    values = np.sqrt(np.maximum(squares, 0))
    # Nothing above the exit rate is evidence of a cluster.
    is_wide = np.minimum(np.append(values[1:], np.inf), exit_rate) > _WIDE * values
    gaps = np.flatnonzero(is_wide & (np.cumsum(counts) <= most))
    cut = min(gaps[-1] + 1, len(values) - 1) if gaps.size else 0
    above = slice(cut, cut + tail)
    is_tight = min(values[above][-1], exit_rate) <= _WIDE * values[cut]
    is_converged = np.all(residuals[above] <= _CONVERGED * squares[above])
    is_settled = bool(is_tight or is_converged or run.is_used_up)
    is_resolved = bool(np.all(residuals[:cut] <= _RESOLVED * squares[:cut]))
    count_below = float(counts[:cut].sum())
    enough = 1 + int(np.searchsorted(np.cumsum(counts[cut:]), VALUES_A_CLUSTER * (count_below + 1)))
    shown = values[cut : cut + max(tail, enough)]
    return Survey(values[:cut], shown, count_below, largest, len(run), is_settled, is_resolved)


def _distinct(squares: Host, counts: Host, residuals: Host) -> tuple[Host, Host, Host]:
    """Without the copies that a run with no reorthogonalisation makes."""
    is_real = counts > _SPURIOUS
    squares, counts, residuals = squares[is_real], counts[is_real], residuals[is_real]
    firsts = np.flatnonzero(np.diff(squares, prepend=-np.inf) > _COPY * np.abs(squares))
    return squares[firsts], np.add.reduceat(counts, firsts), np.minimum.reduceat(residuals, firsts)
