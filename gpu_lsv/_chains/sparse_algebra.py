"""Products, factorisations and stationary distributions of sparse sub-stochastic matrices."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from .._arrays import Host
from .._errors import ConvergenceError
from .graph import factorises_cheaply
from .protocol import RESTART

# A vector of up to this many entries stays in a core's cache, and panels of 2**15 do with room to spare.
_CACHED_STATES = 150_000
_PANEL_BITS = 15


def for_products(matrix: Any) -> tuple[Any, Any]:
    """A CSR matrix and its transpose, laid out for fast products with vectors.

    In a large matrix every entry would wait for memory. Taken one panel of columns at a time, the
    entries reach into only a small part of the vector, and the same order serves the transpose.
    """
    if matrix.shape[0] <= _CACHED_STATES:
        return matrix, matrix.T.tocsr()
    arcs = matrix.tocoo(copy=False)
    order = np.argsort((arcs.col >> _PANEL_BITS).astype(np.uint16), kind="stable")
    panels = sparse.coo_array((arcs.data[order], (arcs.row[order], arcs.col[order])), shape=matrix.shape)
    return panels, panels.T


def laplacian(matrix: Any, leak: Host) -> Any:
    """I − A for a sub-stochastic A, with a diagonal made of sums, not differences."""
    moves = matrix - sparse.diags_array(matrix.diagonal())
    return sparse.diags_array(moves.sum(axis=1) + leak) - moves


def factorise(system: Any) -> Any:
    """A sparse LU of an M-matrix, which needs no pivoting and so keeps a symmetric ordering."""
    options = {"SymmetricMode": True}
    return linalg.splu(system.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)


def long_run(matrix: Any, start: Host, dangling: Host) -> Host:
    """The stationary distribution, with dangling states and rare restarts sent to `start`."""
    backward = for_products(matrix)[1]

    def step(x: Host) -> Host:
        return (backward @ x + (x[dangling].sum() + RESTART * start.sum()) * start) / (1 + RESTART)

    def iterate(guess: Host, method: Any, **limits: int) -> tuple[Host, bool]:
        source = step(np.zeros_like(start))
        operator = linalg.LinearOperator(matrix.shape, lambda x: x - step(x) + source, dtype=float)
        # SciPy's breakdown tests are absolute, so solve for a correction scaled to unit residual.
        residual = step(guess) - guess
        scale, target = np.linalg.norm(residual), 1e-13 * np.linalg.norm(guess)
        if scale > target:
            with np.errstate(all="ignore"):
                change = method(operator, residual / scale, rtol=target / scale, **limits)[0]
            if np.isfinite(change).all():
                guess = guess + scale * change
        guess = step(np.maximum(guess, 0))
        return guess, bool(np.abs(step(guess) - guess).sum() <= 1e-11 * guess.sum())

    mass, found = iterate(start, linalg.gmres, restart=60, maxiter=1)
    if not found and factorises_cheaply(matrix):
        # Both kinds of jump land on `start`, so they only scale the solution.
        mass, found = factorise(laplacian(matrix, dangling + RESTART)).solve(start, trans="T"), True
    for _ in range(10):
        if not found:
            mass, found = iterate(mass, linalg.bicgstab, maxiter=2000)
    if not found:
        raise ConvergenceError(
            "The stationary distribution did not converge: the chain mixes too slowly for iteration "
            "and is too densely linked to factorise. Use a longer lag time, or go without refine "
            "and the stationary coupling matrix."
        )
    return mass / mass.sum()
