"""Where a chain goes first: the committors of its states to a few cores."""

import contextlib
from typing import Any

import numpy as np

from .._arrays import Host
from .dissection import plan_for
from .elimination import Elimination
from .iteration import Iteration, NoSolution
from .resolvent import NEVER
from .sparse import SparseChain, membership

# Iteration is tried before an elimination that costs more than so many products for each core.
_PRODUCTS_A_CORE = 200
# The residual for an iterative solve. A fate errs by this times the number of jumps before a core is reached.
_TOLERANCE = 1e-11


def fates(chain: SparseChain, core: Host) -> Host:
    """(n, k) each state's chance to reach each core before any other. `core` (n,) is -1 outside the cores.

    The row of a state that may never reach one sums to less than 1. Raises `NoSolution` if no method applies.
    """
    k = int(core.max()) + 1
    chances = membership(core, k).toarray()
    outside = chain.visited[0] & (core < 0)
    if not outside.any():
        return chances
    rows = chain.matrix[outside]
    # For now a dangling state's jump counts as one more way to end.
    endings = np.column_stack([(rows @ membership(core, k)).toarray(), chain.dangling[0, outside]])
    found = _absorbed(rows[:, outside], endings)
    chances[outside], by_jump = found[:, :k], found[:, k]
    after_jump = chances.sum(axis=0) / (chain.visited.sum() - by_jump.sum())
    chances[outside] += np.outer(by_jump, after_jump)
    return chances


def _absorbed(rates: Any, endings: Host) -> Host:
    """The chance of each ending (m, c), from the chance that it comes in the next step."""
    leak, plan = endings.sum(axis=1) + NEVER, plan_for(rates)
    if plan is None or not plan.costs_less_than(_PRODUCTS_A_CORE * endings.shape[1], rates):
        with contextlib.suppress(NoSolution):
            return np.clip(Iteration(rates, leak, _TOLERANCE).solve(endings), 0, 1)
    if plan is None:
        raise NoSolution
    return Elimination(plan, rates, leak).solve(endings)
