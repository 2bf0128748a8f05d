"""The solver for a Laplacian with leaks. It alone decides between elimination and iteration."""

import contextlib
import copy
from collections.abc import Callable
from typing import Protocol

import numpy as np

from .._arrays import Csr, Host
from .dissection import plan_for
from .elimination import Elimination
from .iteration import ROUNDING, Iteration, NoSolution

# An iterative solve takes about so many products with the matrix.
_PRODUCTS_A_SOLVE = 200
# Visiting so many arcs takes a second or two, which is not worth saving at the price of digits.
_LITTLE_WORK = 1e9


class Method(Protocol):
    """A way to solve with K = L(rates) + diag(leak). It raises `NoSolution` if it cannot keep what these promise."""

    def solve(self, right: Host) -> Host:
        """K⁻¹ times a vector (n,) or several (n, c). It is exact for a matrix within the tolerance of K."""

    def solve_transposed(self, right: Host) -> Host:
        """Likewise for K⁻ᵀ."""

    def totals(self, gain: Host) -> Host:
        """K⁻¹ times gains of at least 0: their expected sums until the chain leaks. The large ones are accurate."""

    def visits(self, start: Host) -> Host:
        """K⁻ᵀ times masses (n,) of at least 0: the expected visits until the chain leaks. Each one is accurate."""


class Laplacian:
    """The `Method` that suits these rates, whose diagonal is ignored. If that fails, it goes on to the next.

    `solves` says about how many right sides will follow. `tolerance` is for the residual of an iteration, and None
    rules iteration out. `groups` may label sets of states between which the chain moves slowly.
    """

    def __init__(
        self, rates: Csr, leak: Host, *, solves: float, tolerance: float | None = ROUNDING, groups: Host | None = None
    ) -> None:
        self._rates, self._leak, self._tolerance, self._groups = rates, leak, tolerance, groups
        self._plan = plan_for(rates)
        self.elimination_cost = np.inf if self._plan is None else self._plan.work
        """In visits of one arc by a sparse product. It is infinite if the factors would be too large."""
        iteration_cost = max(_LITTLE_WORK, solves * _PRODUCTS_A_SOLVE * max(rates.nnz, 1))
        self.is_direct = self._plan is not None and (tolerance is None or self.elimination_cost <= iteration_cost)
        """Whether it eliminates, so that even the small entries of a solution have their digits."""
        self._method: Method | None = None

    def with_values(self, rates: Csr, leak: Host) -> "Laplacian":
        """For the same pattern of arcs, which is not planned again."""
        other = copy.copy(self)
        other._rates, other._leak, other._method = rates, leak, None
        return other

    def solve(self, right: Host) -> Host:
        return self._apply(lambda method: method.solve(right))

    def solve_transposed(self, right: Host) -> Host:
        return self._apply(lambda method: method.solve_transposed(right))

    def totals(self, gain: Host) -> Host:
        return self._apply(lambda method: method.totals(gain))

    def visits(self, start: Host) -> Host:
        return self._apply(lambda method: method.visits(start))

    def _apply(self, work: Callable[[Method], Host]) -> Host:
        if not self.is_direct and self._tolerance is not None:
            is_last_resort = self._plan is None
            self._method = self._method or Iteration(
                self._rates, self._leak, tolerance=self._tolerance, groups=self._groups, is_last_resort=is_last_resort
            )
            with contextlib.suppress(NoSolution):
                return work(self._method)
        if self._plan is None:
            raise NoSolution
        if not isinstance(self._method, Elimination):
            self._method, self.is_direct = Elimination(self._plan, self._rates, self._leak), True
        return work(self._method)
