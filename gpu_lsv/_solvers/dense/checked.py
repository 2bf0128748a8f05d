"""Diagonalisations whose results are checked on a GPU.

CuPy's batched `eigh` and `svd` are Jacobi iterations. They stop after a fixed number of sweeps and report
nothing. A matrix whose factors do not reproduce it is factorised again on the host.
"""

import functools
from collections.abc import Callable

import numpy as np

from ..._arrays import EPS, Array, Host
from ..._backend import Backend, to_host
from ..interface import BACKWARD_ERROR

# The error bounds of the solvers assume so much backward error.
_TOLERANCE = BACKWARD_ERROR * EPS
# Jacobi's sweeps cost many times a direct method's work, which only a stack with a matrix for so many rows repays.
_ROWS_A_MATRIX = 32


def eigh(backend: Backend, matrices: Array) -> tuple[Array, ...]:
    xp = backend.xp
    if _go_singly(backend, matrices):
        return tuple(map(xp.stack, zip(*map(xp.linalg.eigh, matrices), strict=True)))
    values, vectors = xp.linalg.eigh(matrices)
    if not backend.is_gpu:
        return values, vectors
    defect = matrices @ vectors - vectors * values[:, None, :]
    return _mended(backend, matrices, defect, (values, vectors), np.linalg.eigh)


def eigvalsh(backend: Backend, matrices: Array) -> Array:
    xp = backend.xp
    if _go_singly(backend, matrices):
        return xp.stack([xp.linalg.eigvalsh(each) for each in matrices])
    return eigh(backend, matrices)[0] if backend.is_gpu else xp.linalg.eigvalsh(matrices)


def _go_singly(backend: Backend, matrices: Array) -> bool:
    """Only a matrix by itself gets CuPy's direct method, which needs no check."""
    count, n, _ = matrices.shape
    return backend.is_gpu and n > _ROWS_A_MATRIX * count


def svd(backend: Backend, matrices: Array) -> tuple[Array, ...]:
    left, values, right = backend.xp.linalg.svd(matrices, full_matrices=False)
    if not backend.is_gpu:
        return left, values, right
    defect = backend.xp.concat(
        [matrices @ right.mT - left * values[:, None, :], matrices.mT @ left - right.mT * values[:, None, :]], axis=1
    )
    return _mended(
        backend, matrices, defect, (left, values, right), functools.partial(np.linalg.svd, full_matrices=False)
    )


def _mended(
    backend: Backend,
    matrices: Array,
    defect: Array,
    factors: tuple[Array, ...],
    on_host: Callable[[Host], tuple[Host, ...]],
) -> tuple[Array, ...]:
    """`defect` has a column for each vector, which must be small beside the matrix's Frobenius norm."""
    xp = backend.xp
    worst_column = xp.max(xp.sum(defect**2, axis=1), axis=1)
    is_sound = to_host(worst_column <= _TOLERANCE**2 * xp.sum(matrices**2, axis=(1, 2)))
    for j in np.flatnonzero(~is_sound).tolist():
        for factor, mended in zip(factors, on_host(to_host(matrices[j, ...])), strict=True):
            factor[j, ...] = backend.put(mended)
    return factors
