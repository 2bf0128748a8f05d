"""Sums along a chain's path until it leaves a set of states: hitting chances and hitting times.

All of these raise `NoSolution` if no method applies.
"""

import numpy as np

from .._arrays import Host
from .._chains.graph import leading_to
from .._chains.sparse import SparseChain, membership
from .._chains.sparse_algebra import inside_and_out
from .._core.partition import renumbered
from .gth import LEAST_LEAK, LEAST_RATE
from .laplacian import Laplacian
from .memo import remembered

# Where a chain is not eliminated, chances may err by this much, unless the caller asks for less.
_ACCURACY = 1e-6
# To see whether a time is beyond float64, its order of magnitude will do.
_ROUGH = 0.5


def hitting_chances(chain: SparseChain, target: Host, *, accuracy: float = _ACCURACY) -> Host:
    """(n, k) each state's chance to reach each target before any other. `target` (n,) is -1 outside the targets.

    The row of a state that may never reach one sums to less than 1. It is NaN if the way is beyond float64.
    """
    # The same sets under other numbers take no new solve.
    in_order = renumbered(target[None])[0]
    found = remembered(chain, "chances", lambda: _chances(chain, in_order, accuracy), (in_order.tobytes(), accuracy))
    return _by_given_number(found, in_order, target)


def _by_given_number(found: Host, in_order: Host, target: Host) -> Host:
    """The columns in the caller's order. A number that no state has gets zeros, and an unknown row stays NaN."""
    given_number = np.empty(found.shape[1], int)
    given_number[in_order[target >= 0]] = target[target >= 0]
    chances = np.zeros((len(target), target.max() + 1))
    chances[:, given_number] = found
    chances[np.isnan(found).any(axis=1)] = np.nan
    return chances


def _chances(chain: SparseChain, target: Host, accuracy: float) -> Host:
    in_target = membership(target, int(target.max()) + 1).toarray()
    on_the_way = chain.visited[0] & (target < 0) & _may_reach(chain, target >= 0)
    chances = np.minimum(in_target + totals_until_exit(chain, on_the_way, chain.times(in_target), accuracy=accuracy), 1)
    if np.any(chances.sum(axis=1)[on_the_way] < 1 - chances.shape[1] * accuracy):
        steps = totals_until_exit(chain, on_the_way, np.ones((len(target), 1)), accuracy=_ROUGH)
        chances[steps[:, 0] > 1 / LEAST_RATE] = np.nan
    return chances


def _may_reach(chain: SparseChain, goals: Host) -> Host:
    """(n,) Every state leads to a closed class or to a jump, so the arcs are searched only if a class has no goal."""
    has_goal = np.bincount(chain.classes + 1, goals)[1:] > 0
    return chain.visited[0] if has_goal.all() else leading_to(chain.matrix, goals | chain.dangling[0])


def totals_until_exit(chain: SparseChain, inside: Host, gain: Host, *, accuracy: float | None) -> Host:
    """(n, c) from each state, the expected sum of `gain` (n, c) over its path for as long as that stays `inside` (n,).

    A gain of 1 gives the hitting time of the other states. `accuracy` is as for `Laplacian`.
    """
    totals = np.zeros(gain.shape)
    if not inside.any():
        return totals
    within, exits = inside_and_out(chain.moves, np.flatnonzero(inside))
    exits, dangling = exits + LEAST_LEAK, chain.dangling[0, inside]
    until_a_jump = Laplacian(within, exits + dangling, solves=gain.shape[1], accuracy=accuracy)
    totals[inside] = until_a_jump.totals(gain[inside])
    if dangling.any():
        # After a dangling state's jump, the total goes on with its mean over all states.
        by_jump, by_exit = until_a_jump.totals(np.column_stack([dangling, exits])).T
        stops_next = np.sum(chain.visited[0] & ~inside) + by_exit.sum()
        totals[inside] += np.outer(by_jump, totals.sum(axis=0) / stops_next)
    return totals
