"""The solver for a Laplacian with leaks. It alone decides between elimination and the multilevel methods."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import sparse

from .._arrays import Host, Sparse
from .._chains.device import on_host
from .aggregation import Aggregation
from .dissection import Plan, plan_for
from .elimination import Elimination
from .hierarchy import Hierarchy
from .iteration import Iteration
from .method import Method, NoSolution

# An additive solve costs about so many products with the matrix, and a multiplicative one so many times more.
_PRODUCTS_A_SOLVE = 400
_STIFF_COST = 4
# Visiting so many arcs takes under a second, which is not worth saving at the price of digits.
_LITTLE_WORK = 5e8
# Planning an elimination costs as much as a few solves. It pays for so many of them, and for so few arcs a state,
# as in a grid or a mesh, unless those lie on a GPU.
_MANY_SOLVES = 30
_FEW_ARCS = 8
FEW_STATES = 5000
"""Up to so many states, an elimination is always considered."""


class Laplacian:
    """The `Method` that suits these rates, whose diagonal is ignored. If that fails, it goes on to the next.

    `solves` says about how many right sides will follow. `accuracy` is the error that `totals` may have, as a share
    of the largest. With None, each entry keeps its own digits. Rates on a GPU are fetched only for an elimination.
    """

    def __init__(self, rates: Sparse, leak: Host, *, solves: float, accuracy: float | None = 1e-8) -> None:
        self._rates, self._leak, self._solves, self._accuracy = rates, leak, solves, accuracy
        self._plan = functools.cache(functools.partial(_plan_for, rates))
        self._failures = 0

    def with_values(self, rates: Sparse, leak: Host, *, is_stiff: bool = False) -> "Laplacian":
        """For the same pattern of arcs, which is not planned again."""
        other = Laplacian(rates, leak, solves=self._solves, accuracy=None if is_stiff else self._accuracy)
        other._plan = self._plan
        return other

    @property
    def elimination_cost(self) -> float:
        """In visits of one arc by a sparse product. It is infinite if the factors would be too large."""
        return np.inf if (plan := self._plan()) is None else plan.work

    @property
    def is_direct(self) -> bool:
        """Whether it eliminates."""
        return self._failures >= len(self._multilevel) and self._plan() is not None

    @property
    def keeps_digits(self) -> bool:
        """Whether even the small entries of a solution are accurate."""
        return self.is_direct or self._multilevel[self._failures :] == [Aggregation]

    def solve(self, right: Host) -> Host:
        return self._apply(lambda method: method.solve(right))

    def solve_transposed(self, right: Host) -> Host:
        return self._apply(lambda method: method.solve_transposed(right))

    def totals(self, gain: Host) -> Host:
        return self._apply(lambda method: method.totals(gain))

    def visits(self, start: Host) -> Host:
        return self._apply(lambda method: method.visits(start))

    def _apply(self, work: Callable[[Method], Host]) -> Host:
        while self._failures < len(self._multilevel):
            try:
                return work(self._iteration if self._multilevel[self._failures] is Iteration else self._aggregation)
            except NoSolution:
                self._failures += 1
        return work(self._elimination)

    @functools.cached_property
    def _multilevel(self) -> list[type]:
        """The methods to try before an elimination."""
        if self._accuracy is None:
            return [] if self._is_cheaper_to_eliminate(_STIFF_COST * self._solves) else [Aggregation]
        if self._is_cheaper_to_eliminate(self._solves):
            return []
        return [Iteration, Aggregation] if self._leak.min() > 0 else [Iteration]

    def _is_cheaper_to_eliminate(self, solves: float) -> bool:
        n, arcs = len(self._leak), max(self._rates.nnz, 1)
        cycles_cost = solves * _PRODUCTS_A_SOLVE * arcs
        is_worth_planning = solves >= _MANY_SOLVES or (sparse.issparse(self._rates) and arcs <= _FEW_ARCS * n)
        if n > FEW_STATES and not is_worth_planning:
            return False
        return self._plan() is not None and self.elimination_cost <= max(_LITTLE_WORK, cycles_cost)

    @functools.cached_property
    def _hierarchy(self) -> Hierarchy:
        return Hierarchy(self._rates, self._leak)

    @functools.cached_property
    def _iteration(self) -> Iteration:
        assert self._accuracy is not None
        return Iteration(self._hierarchy, self._accuracy)

    @functools.cached_property
    def _aggregation(self) -> Aggregation:
        return Aggregation(self._hierarchy)

    @functools.cached_property
    def _elimination(self) -> Elimination:
        if (plan := self._plan()) is None:
            raise NoSolution
        return Elimination(plan, on_host(self._rates), self._leak)


def _plan_for(rates: Sparse) -> Plan | None:
    return plan_for(on_host(rates))
