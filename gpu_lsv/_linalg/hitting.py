"""Sums along a chain's path until it leaves a set of states: hitting chances and hitting times.

All of these raise `NoSolution` if no method applies.
"""

import numpy as np

from .._arrays import Host
from .._chains.graph import leading_to
from .._chains.sparse import SparseChain, membership
from .gth import LEAST_LEAK, LEAST_RATE
from .iteration import TRUSTED_ERROR
from .laplacian import Laplacian

# The residual of an iterative solve. A chance errs by this times the number of jumps before a target is reached.
_TOLERANCE_FOR_CHANCES = 1e-14


def hitting_chances(chain: SparseChain, target: Host, *, accuracy: float = TRUSTED_ERROR) -> Host:
    """(n, k) each state's chance to reach each target before any other. `target` (n,) is -1 outside the targets.

    The row of a state that may never reach one sums to less than 1. It is NaN if the way is beyond float64.
    """
    in_target = membership(target, int(target.max()) + 1).toarray()
    on_the_way = chain.visited[0] & (target < 0) & leading_to(chain.matrix, (target >= 0) | chain.dangling[0])
    # The time to a target is the total that tells an iteration whether it has reached this accuracy.
    time_unit = TRUSTED_ERROR / accuracy
    gain = np.column_stack([chain.times(in_target), np.full(len(target), time_unit)])
    totals = totals_until_exit(chain, on_the_way, gain, tolerance=_TOLERANCE_FOR_CHANCES)
    return np.where(totals[:, -1:] > time_unit / LEAST_RATE, np.nan, np.minimum(in_target + totals[:, :-1], 1))


def totals_until_exit(chain: SparseChain, inside: Host, gain: Host, *, tolerance: float | None) -> Host:
    """(n, c) from each state, the expected sum of `gain` (n, c) over its path for as long as that stays `inside` (n,).

    A gain of 1 gives the hitting time of the other states. `tolerance` is as for `Laplacian`.
    """
    totals = np.zeros(gain.shape)
    if not inside.any():
        return totals
    rows, dangling = chain.matrix[inside], chain.dangling[0, inside]
    exits = rows @ (1.0 * ~inside) + LEAST_LEAK
    until_a_jump = Laplacian(rows[:, inside], exits + dangling, solves=gain.shape[1], tolerance=tolerance)
    totals[inside] = until_a_jump.totals(gain[inside])
    if dangling.any():
        # After a dangling state's jump, the total goes on with its mean over all states.
        by_jump, by_exit = until_a_jump.totals(np.column_stack([dangling, exits])).T
        stops_next = np.sum(chain.visited[0] & ~inside) + by_exit.sum()
        totals[inside] += np.outer(by_jump, totals.sum(axis=0) / stops_next)
    return totals
