"""Sums along a chain's path until it leaves a set of states: chances to end somewhere, and times."""

import contextlib
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Host
from .dissection import Plan, plan_for
from .elimination import Elimination
from .iteration import Iteration, NoSolution
from .resolvent import NEVER, resolvent
from .sparse import SparseChain

# Up to this many states, or above this share of nonzero entries, planning costs more than it saves.
_DENSE_SIZE = 700
_DENSE_SHARE = 0.2
# Iteration is tried before an elimination that costs more than so many products for each column.
_PRODUCTS_A_COLUMN = 200
# An iterative solve errs by its tolerance times the jumps on a path. Where a total shows that this
# could pass such a share of it, the solve is not trusted.
_MOST_ERROR = 1e-4


class Stopped:
    """The chain while it stays `inside` (n,). With a `tolerance` for their residuals, iterative solves are allowed."""

    def __init__(self, chain: SparseChain, inside: Host, tolerance: float | None) -> None:
        self._chain, self._inside, self._tolerance = chain, inside, tolerance
        rows = chain.matrix[inside]
        self._rates, self._dangling = rows[:, inside], chain.dangling[0, inside]
        self._exit = rows @ (1.0 * ~inside) + NEVER

    def total(self, gain: Host) -> Host:
        """(n, c) from each state, the expected sum of `gain` (n, c) over the states that it visits before it leaves.

        Raises `NoSolution` if no method applies.
        """
        totals = np.zeros(gain.shape)
        if self._inside.any():
            solve = self._with_jumps if self._dangling.any() else self._until_a_jump
            totals[self._inside] = solve(gain[self._inside])
        return totals

    def _with_jumps(self, gain: Host) -> Host:
        """After a dangling state's jump, the total goes on with its mean over all states."""
        found = self._until_a_jump(np.column_stack([gain, self._dangling, self._exit]))
        totals, by_jump, by_exit = found[:, :-2], found[:, -2], found[:, -1]
        stops_next = np.sum(self._chain.visited[0] & ~self._inside) + by_exit.sum()
        return totals + np.outer(by_jump, totals.sum(axis=0) / stops_next)

    def _until_a_jump(self, gain: Host) -> Host:
        size, leak = len(gain), self._exit + self._dangling
        if size <= _DENSE_SIZE or self._rates.nnz > _DENSE_SHARE * size**2:
            return resolvent(np, self._rates.toarray()[None], leak[None, :, None])[0] @ gain
        if self._plan is None or not self._plan.costs_less_than(_PRODUCTS_A_COLUMN * gain.shape[1], self._rates):
            with contextlib.suppress(NoSolution):
                return self._by_iteration(leak, gain)
        if self._plan is None:
            raise NoSolution
        return Elimination(self._plan, self._rates, leak).solve(gain)

    @cached_property
    def _plan(self) -> Plan | None:
        return plan_for(self._rates)

    def _by_iteration(self, leak: Host, gain: Host) -> Host:
        if self._tolerance is None:
            raise NoSolution
        totals = Iteration(self._rates, leak, self._tolerance).solve(gain)
        if not self._tolerance * self._chain.pace[0] * totals.max() <= _MOST_ERROR:
            raise NoSolution
        return np.maximum(totals, 0)


def after_a_step(chain: SparseChain, values: Any) -> Host:
    """T times (n, c) values, with the jumps of the dangling states."""
    return chain.matrix @ values + np.outer(chain.jump, values[chain.visited[0]].sum(axis=0))
