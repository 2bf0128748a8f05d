"""Operations on a CSR matrix where it lies. They are written once, for SciPy and cupyx.scipy.sparse alike."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._arrays import Array, Host, Sparse
from .._backend import to_host
from .device import beside, csr_like, library_of


def repeat_by_row(matrix: Sparse, of_row: Array) -> Array:
    """For each stored entry, the value that belongs to its row. Not every CuPy can repeat by an array of counts."""
    if sparse.issparse(matrix):
        return np.repeat(of_row, np.diff(matrix.indptr))
    return of_row[matrix.tocoo(copy=False).row]


def row_of_each(matrix: Sparse) -> Array:
    return repeat_by_row(matrix, library_of(matrix).arange(matrix.shape[0], dtype=matrix.indices.dtype))


def with_entries(matrix: Sparse, data: Array) -> Sparse:
    """The same pattern with other values."""
    return csr_like(matrix, data, matrix.indices, matrix.indptr, matrix.shape[1])


def with_rows_scaled(matrix: Sparse, factor: Array) -> Sparse:
    return with_entries(matrix, matrix.data * repeat_by_row(matrix, factor))


def masked(matrix: Sparse, kept: Array) -> Sparse:
    """With just those of its stored entries whose flag is set."""
    xp = library_of(matrix)
    places = xp.flatnonzero(kept)
    starts = xp.searchsorted(places, matrix.indptr)
    return csr_like(matrix, matrix.data[places], matrix.indices[places], starts, matrix.shape[1])


def without_loops(matrix: Sparse) -> Sparse:
    """With no entries on the diagonal. It may be the matrix itself."""
    return masked(matrix, row_of_each(matrix) != matrix.indices) if matrix.diagonal().any() else matrix


def row_sums(matrix: Sparse) -> Array:
    return matrix @ library_of(matrix).ones(matrix.shape[1])


def inside_and_out(matrix: Sparse, states: Host) -> tuple[Sparse, Host]:
    """The rows and columns of these states, and what each of those rows holds in the other columns."""
    there, outside = beside(matrix, states), library_of(matrix).ones(matrix.shape[1])
    outside[there] = 0
    rows = matrix[there]
    return rows[:, there], to_host(rows @ outside)


def in_cache_order(matrix: Sparse) -> tuple[Sparse, Host]:
    """The matrix with neighbours given close numbers, and its states' former ones. A GPU's is left as it is."""
    if not sparse.issparse(matrix):
        return matrix, np.arange(matrix.shape[0])
    order = csgraph.reverse_cuthill_mckee(matrix, symmetric_mode=True)
    place, rows = np.empty_like(order), matrix[order]
    place[order] = np.arange(len(order))
    return csr_like(rows, rows.data, place[rows.indices], rows.indptr, len(order)), order
