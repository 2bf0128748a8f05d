"""What is done to a large sparse matrix where it lies. It is written once, for SciPy and cupyx.scipy.sparse alike."""

import importlib

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._arrays import Array, Csr, Host, Namespace, Sparse
from .._backend import Backend, to_host


def uploaded(backend: Backend, matrix: Csr) -> Sparse:
    """On the backend's GPU, if it has one."""
    if not backend.is_gpu:
        return matrix
    with backend.active():
        return importlib.import_module("cupyx.scipy.sparse").csr_matrix(matrix)


def on_host(matrix: Sparse) -> Csr:
    return matrix if sparse.issparse(matrix) else sparse.csr_array(matrix.get())


def library_of(array: Sparse | Array) -> Namespace:
    """NumPy or CuPy. Sums by label are not in the Array API."""
    return np if sparse.issparse(array) or isinstance(array, np.ndarray) else importlib.import_module("cupy")


def beside(matrix: Sparse, host: Host) -> Array:
    """The array where the matrix is."""
    return library_of(matrix).asarray(host)


def csr_like(matrix: Sparse, data: Array, columns: Array, starts: Array, width: int) -> Sparse:
    """A CSR matrix in the same library."""
    index_type = matrix.indices.dtype
    arrays = data, columns.astype(index_type, copy=False), starts.astype(index_type, copy=False)
    return type(matrix)(arrays, shape=(len(starts) - 1, width))


def row_of_each(matrix: Sparse) -> Array:
    """For each stored entry of a CSR matrix."""
    return matrix.tocoo(copy=False).row


def with_rows_scaled(matrix: Sparse, factor: Array) -> Sparse:
    return csr_like(matrix, matrix.data * factor[row_of_each(matrix)], matrix.indices, matrix.indptr, matrix.shape[1])


def without_loops(matrix: Sparse) -> Sparse:
    """A CSR matrix with the same entries off the diagonal, and none on it. It may be the matrix itself."""
    if not matrix.diagonal().any():
        return matrix
    xp = library_of(matrix)
    kept = xp.flatnonzero(row_of_each(matrix) != matrix.indices)
    starts = xp.searchsorted(kept, matrix.indptr)
    return csr_like(matrix, matrix.data[kept], matrix.indices[kept], starts, matrix.shape[1])


def inside_and_out(matrix: Sparse, states: Host) -> tuple[Sparse, Host]:
    """The rows and columns of these states, and what each of those rows holds in the other columns."""
    there, outside = beside(matrix, states), library_of(matrix).ones(matrix.shape[1])
    outside[there] = 0
    rows = matrix[there]
    return rows[:, there], to_host(rows @ outside)


def totals_by_row(matrix: Sparse) -> Array:
    return matrix @ library_of(matrix).ones(matrix.shape[1])


def in_cache_order(matrix: Sparse) -> tuple[Sparse, Host]:
    """The matrix with neighbours given close numbers, and its states' former ones. A GPU's is left as it is."""
    if not sparse.issparse(matrix):
        return matrix, np.arange(matrix.shape[0])
    order = csgraph.reverse_cuthill_mckee(matrix, symmetric_mode=True)
    place, rows = np.empty_like(order), matrix[order]
    place[order] = np.arange(len(order))
    return csr_like(rows, rows.data, place[rows.indices], rows.indptr, len(order)), order
