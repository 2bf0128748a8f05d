"""Solves with a sparse Laplacian that is too densely linked to eliminate."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from .._arrays import EPS, Host
from .sparse_algebra import for_products, laplacian

# A solve is restarted from its true residual, which BiCGSTAB's own drifts away from.
_RESTARTS = 6
_ITERATIONS_A_RESTART = 2000
_GAIN_A_RESTART = 1e-9
_GMRES_STEPS = 40
# What computing a residual can leave of it.
_ROUNDING = 16 * EPS


class NoSolution(Exception):
    """An iterative solve did not get down to its tolerance."""


class Iteration:
    """As `Elimination`, but by BiCGSTAB, to a residual of `tolerance` times the size of the equation's terms.

    So the solution is exact for a matrix that much away, and its small entries may have no digits.
    """

    def __init__(self, rates: Any, leak: Host, tolerance: float = _ROUNDING) -> None:
        system = laplacian(rates, leak)
        self._diagonal, self._tolerance = system.diagonal(), tolerance
        # The chain of jumps, which is free of the states' holding times.
        self._forward, self._backward = for_products(sparse.diags_array(1 / self._diagonal, format="csr") @ system)

    def solve(self, right: Host) -> Host:
        if right.ndim == 2:
            return np.column_stack([self.solve(column) for column in right.T])
        return self._solve(self._forward, right / self._diagonal)

    def solve_transposed(self, right: Host) -> Host:
        if right.ndim == 2:
            return np.column_stack([self.solve_transposed(column) for column in right.T])
        return self._solve(self._backward, right) / self._diagonal

    def _solve(self, system: Any, right: Host) -> Host:
        x, residual = np.zeros(len(right)), right
        for _ in range(_RESTARTS):
            size = np.linalg.norm(residual)
            enough = self._tolerance * (np.linalg.norm(x) + np.linalg.norm(right))
            if size <= enough:
                return x
            gain = max(_GAIN_A_RESTART, enough / size / 2)
            x = x + correction(system, residual, gain, _ITERATIONS_A_RESTART)
            residual = right - system @ x
        raise NoSolution


def correction(system: Any, residual: Host, gain: float, iterations: int) -> Host:
    """An x that shrinks residual − system·x, by the factor `gain` if so many iterations allow."""
    # SciPy's breakdown tests are absolute, so the right side gets unit length.
    size = np.linalg.norm(residual)
    unit = residual / size
    with np.errstate(all="ignore"):
        x, status = linalg.bicgstab(system, unit, rtol=gain, maxiter=iterations)
        # BiCGSTAB breaks down on some one-way chains. GMRES cannot, but its steps cost more.
        if status < 0 or not np.linalg.norm(unit - system @ x) < 1:
            x = linalg.gmres(system, unit, rtol=gain, restart=_GMRES_STEPS, maxiter=1 + iterations // _GMRES_STEPS)[0]
    return size * x
