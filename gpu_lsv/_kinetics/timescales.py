"""Relaxation times, of a small model and of the chains that a trajectory gives at several lags."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.sparse import linalg

from .._arrays import EPS, Csr, Host
from .._errors import ConvergenceError, InputError, some, warn, whole_number
from .._input.build import largest_component
from .._input.objects import Chain
from .._input.trajectories import count_steps, steps_of
from .._solvers.interface import start_vector

# Below this, 1 − decay has lost digits of the decay.
_SLOW = 1e-4
# A modulus this near to 0 or to 1 is that number.
_ROUNDING = 256 * EPS
# Up to this many states, all the eigenvalues take about a second.
_DENSE_SIZE = 1000
# If a larger share of the steps lies outside the largest component, its times are not those of the data.
_LEFT_OUT = 0.05


def relaxation_steps(decay: Host, *, is_continuous: bool = False) -> Host:
    """−1/log|λ| for the eigenvalues λ = 1 − decay, longest first. In continuous time it is 1/decay."""
    modulus = np.abs(1 - decay)
    with np.errstate(divide="ignore", invalid="ignore"):
        near_one = -np.log1p(np.abs(decay) ** 2 - 2 * decay.real) / 2
        far_from_one = np.where(modulus > 1 - _ROUNDING, 0, -np.log(np.where(modulus < _ROUNDING, 0, modulus)))
        speed = decay.real if is_continuous else np.where(np.abs(decay) < _SLOW, near_one, far_from_one)
        return -np.sort(-1 / np.abs(speed))


def implied_timescales(steps: Any, lags: Iterable[int], *, count: int = 5, missing: Any = None) -> Host:
    """The slowest relaxation times, in frames, of the chain that each lag gives. Use them to choose a lag.

    A chain is a good model from the lag on at which its times stop growing. `steps` and `missing` are as in
    `from_trajectories`. Each chain is reduced to its largest strongly connected component, with a warning if that
    leaves out more than 5 % of the steps.

    Returns
    -------
    (len(lags), count) NumPy array
        Longest first. NaN fills a row if the chain has too few states, or if the lag is too long for the runs. A
        periodic chain has an infinite time.

    Examples
    --------
    >>> import gpu_lsv
    >>> gpu_lsv.implied_timescales(list("aaaaaaaabbbbbbbb" * 20), [1, 2], count=1).round(1)
    array([[3.6],
           [3. ]])
    """
    if not isinstance(lags, Iterable) or getattr(lags, "ndim", 1) != 1:
        raise InputError(f"lags must be a list of whole numbers, such as [1, 2, 5, 10], not {lags!r}.")
    lags, count = [whole_number("Each lag", lag, 1) for lag in lags], whole_number("count", count, 1)
    runs, times = steps_of(steps), np.full((len(lags), count), np.nan)
    refusals = []
    for row, lag in zip(times, lags, strict=True):
        try:
            matrix = _main_part(count_steps(runs, lag, missing), lag)
        except InputError as error:
            refusals.append((lag, error))
            continue
        slowest = lag * relaxation_steps(1 - _leading_eigenvalues(matrix, count + 1))[1 : count + 1]
        row[: len(slowest)] = slowest
    if refusals and len(refusals) == len(lags):
        raise refusals[0][1]
    if refusals:
        too_long = some([lag for lag, _ in refusals])
        warn(f"The runs are too short to give a chain at some lags, whose times are NaN: {too_long}. Use shorter lags.")
    return times


def _main_part(counts: Chain, lag: int) -> Csr:
    try:
        main = largest_component(counts)
    except InputError:
        raise InputError(f"At lag {lag} no state returns to itself. Use a shorter lag, or longer runs.") from None
    assert main.row_totals is not None
    left_out = 1 - main.row_totals.sum() / counts.matrix.sum()
    if left_out > _LEFT_OUT:
        warn(
            f"At lag {lag}, {left_out:.0%} of the steps lie outside the largest strongly connected component, and "
            "were left out. The times are those of that component alone."
        )
    return main.matrix


def _leading_eigenvalues(matrix: Csr, count: int) -> Host:
    """At least the `count` of largest modulus."""
    n = matrix.shape[0]
    if n <= max(_DENSE_SIZE, 2 * count):
        return np.linalg.eigvals(matrix.toarray())
    try:
        # A basis of several times the wanted vectors copes with the crowd of values near 1.
        return linalg.eigs(matrix, count + 1, ncv=min(n, 4 * count + 60), v0=start_vector(n), return_eigenvectors=False)
    except linalg.ArpackNoConvergence as error:
        raise ConvergenceError(
            f"The slowest times of a chain of {n:,} states did not converge. Leave out the shortest lags."
        ) from error
