"""Solves with a sparse Laplacian that is too densely linked to eliminate."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .._arrays import EPS, Csr, Host
from .._chains.sparse_algebra import for_products, laplacian, without_loops
from .balance import Balance
from .krylov import correction

ROUNDING = 16 * EPS
"""What computing a residual can leave of it."""
# A solve is restarted from its true residual, which BiCGSTAB's own drifts away from.
_RESTARTS = 6
_ITERATIONS_A_RESTART = 2000
_GAIN_A_RESTART = 1e-9
TRUSTED_ERROR = 1e-4
"""A solve errs by its tolerance times the jumps on a path. Totals are refused where that could pass this."""
# Rounds of `Balance` before a costly elimination, and before giving up. Two or three are usual.
_FIRST_ROUNDS = 4
_MOST_ROUNDS = 20


class NoSolution(Exception):
    """An iterative solve did not get down to its tolerance, and the matrix cannot be eliminated."""


@dataclass(frozen=True)
class Iteration:
    """A `Method`. It runs BiCGSTAB to a residual of `tolerance` times the size of the equation's terms."""

    rates: Csr
    leak: Host
    _: KW_ONLY
    tolerance: float
    groups: Host | None
    is_last_resort: bool

    def solve(self, right: Host) -> Host:
        if right.ndim == 2:
            return np.column_stack([self.solve(column) for column in right.T])
        return self._solve(self._jump_chain[0], right / self._leaving)

    def solve_transposed(self, right: Host) -> Host:
        if right.ndim == 2:
            return np.column_stack([self.solve_transposed(column) for column in right.T])
        return self._solve(self._jump_chain[1], right) / self._leaving

    def totals(self, gain: Host) -> Host:
        totals = self.solve(gain)
        if not self.tolerance * self._leaving.mean() * totals.max() <= TRUSTED_ERROR:
            raise NoSolution
        return np.maximum(totals, 0)

    def visits(self, start: Host) -> Host:
        """They are in proportion to π of the chain in which all that leaks begins again."""
        balance = Balance(without_loops(self.rates), start / start.sum(), self.leak, self.groups)
        mass = balance.iterate(_MOST_ROUNDS if self.is_last_resort else _FIRST_ROUNDS)
        if mass is None:
            raise NoSolution
        return mass * (start.sum() / (mass @ self.leak))

    @cached_property
    def _leaving(self) -> Host:
        return without_loops(self.rates).sum(axis=1) + self.leak

    @cached_property
    def _jump_chain(self) -> tuple[Csr, Csr]:
        """Its Laplacian, which is free of the states' holding times, and the transpose."""
        return for_products(sparse.diags_array(1 / self._leaving, format="csr") @ laplacian(self.rates, self.leak))

    def _solve(self, system: Csr, right: Host) -> Host:
        x, residual = np.zeros(len(right)), right
        for _ in range(_RESTARTS):
            size = np.linalg.norm(residual)
            enough = self.tolerance * (np.linalg.norm(x) + np.linalg.norm(right))
            if size <= enough:
                return x
            gain = max(_GAIN_A_RESTART, enough / size / 2)
            x = x + correction(system, residual, gain, _ITERATIONS_A_RESTART)
            residual = right - system @ x
        raise NoSolution
