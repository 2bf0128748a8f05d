"""Small operations on the CSR arrays of the host."""

import numpy as np
from scipy import sparse

from .._arrays import Csr, Host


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
