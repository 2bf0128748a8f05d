"""Products with sparse sub-stochastic matrices."""

import numpy as np
from scipy import sparse

from .._arrays import Csr, Host

# A vector of up to this many entries stays in a core's cache, and panels of 2**15 do with room to spare.
_CACHED_STATES = 150_000
_PANEL_BITS = 15


def for_products(matrix: Csr) -> tuple[Csr, Csr]:
    """A CSR matrix and its transpose, laid out for fast products with vectors.

    In a large matrix every entry would wait for memory. Taken one panel of columns at a time, the
    entries reach into only a small part of the vector, and the same order serves the transpose.
    """
    if matrix.shape[0] <= _CACHED_STATES:
        return matrix, matrix.T.tocsr()
    arcs = matrix.tocoo(copy=False)
    order = np.argsort((arcs.col >> _PANEL_BITS).astype(np.uint16), kind="stable")
    panels = sparse.coo_array((arcs.data.take(order), (arcs.row.take(order), arcs.col.take(order))), shape=matrix.shape)
    return panels, panels.T


def without_loops(matrix: Csr) -> Csr:
    """A CSR array with the same entries off the diagonal, and none on it."""
    return sparse.csr_array(matrix - sparse.diags_array(matrix.diagonal(), format="csr"))


def laplacian(matrix: Csr, leak: Host) -> Csr:
    """I − A for a sub-stochastic A, with a diagonal made of sums, not differences."""
    moves = without_loops(matrix)
    return sparse.diags_array(moves.sum(axis=1) + leak, format="csr") - moves


def masked(matrix: Csr, kept: Host) -> Csr:
    """A CSR array with just those of its stored entries whose flag is set."""
    places = np.flatnonzero(kept)
    starts = places.searchsorted(matrix.indptr).astype(matrix.indptr.dtype)
    return sparse.csr_array((matrix.data.take(places), matrix.indices.take(places), starts), shape=matrix.shape)


def repeat_by_row(matrix: Csr, of_row: Host) -> Host:
    """For each stored entry of a CSR array, the value that belongs to its row."""
    return np.repeat(of_row, np.diff(matrix.indptr))


def row_sums(matrix: Csr, of_arc: Host) -> Host:
    """For each row of a CSR array, the sum of the values that belong to its stored entries."""
    sums, is_filled = np.zeros(matrix.shape[0]), np.diff(matrix.indptr) > 0
    sums[is_filled] = np.add.reduceat(of_arc, matrix.indptr[:-1][is_filled])
    return sums
