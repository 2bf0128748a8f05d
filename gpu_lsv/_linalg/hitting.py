"""Sums along a chain's path until it leaves a set of states: hitting chances and hitting times.

All of these raise `NoSolution` if no method applies.
"""

import numpy as np

from .._arrays import Host
from .._chains.sparse import SparseChain, membership
from .gth import LEAST_LEAK
from .laplacian import Laplacian

# The residual for an iterative solve. A chance errs by this times the number of jumps before a target is reached.
_CHANCE_TOLERANCE = 1e-11
# No solve that is accepted loses this much of a chance.
_MOST_LOST = 1e-3


def hitting_chances(chain: SparseChain, target: Host) -> Host:
    """(n, k) each state's chance to reach each target before any other. `target` (n,) is -1 outside the targets.

    The row of a state that may never reach one sums to less than 1.
    """
    in_target = membership(target, int(target.max()) + 1).toarray()
    outside = chain.visited[0] & (target < 0)
    chances = totals_until_exit(chain, outside, chain.times(in_target), tolerance=_CHANCE_TOLERANCE)
    return np.minimum(in_target + chances, 1)


def is_cut_short(chances: Host) -> Host:
    """(n,) for states that are sure to reach a target: whether they take so long that the least leak ends the path."""
    return chances.sum(axis=1) < 1 - _MOST_LOST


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
