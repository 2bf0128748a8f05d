"""Sums the weights of pairs of states into a sparse matrix."""

from typing import Any

import numpy as np
from scipy import sparse

from .. import _kernels
from .._arrays import Host

# With at most so many cells, counting into a dense array is fastest.
_DENSE_CELLS = 2**22
# NumPy sorts no wider integer. All its bits are needed for ten million edges among a million states.
_KEY_BITS = 64
# So many keys stay in a core's cache while they are put together.
_CACHED_PAIRS = 2**14


def summed_pairs(rows: Host, columns: Host, weights: Host | None, shape: tuple[int, int]) -> Any:
    """A CSR array. Without weights, each pair counts once."""
    if shape[0] * shape[1] <= min(_DENSE_CELLS, len(rows)):
        return _counted(rows, columns, weights, shape)
    weights = np.ones(len(rows)) if weights is None else weights
    if sum(size.bit_length() for size in (*shape, len(rows))) > _KEY_BITS:
        return sparse.csr_array((weights, (rows, columns)), shape=shape)
    return _sorted(rows, columns, weights, shape)


def _counted(rows: Host, columns: Host, weights: Host | None, shape: tuple[int, int]) -> Any:
    cells = np.multiply(rows, shape[1], dtype=np.intp)
    cells += columns
    return sparse.csr_array(np.bincount(cells, weights, shape[0] * shape[1]).reshape(shape).astype(float))


def _sorted(rows: Host, columns: Host, weights: Host, shape: tuple[int, int]) -> Any:
    """Row, column and place are packed into one integer. Sorting those is faster than SciPy's scattering of rows."""
    column_bits, place_bits = shape[1].bit_length(), len(rows).bit_length()
    keys = _packed(rows, columns, column_bits, place_bits)
    keys.sort()
    if _kernels.cpu is not None and max(*shape, len(rows)) < 2**31:
        return _unpacked_by_kernel(keys, weights, shape, column_bits, place_bits)
    return _unpacked(keys, weights, shape, column_bits, place_bits)


def _unpacked_by_kernel(keys: Host, weights: Host, shape: tuple[int, int], column_bits: int, place_bits: int) -> Any:
    assert _kernels.cpu is not None
    starts, columns, sums = np.empty(shape[0] + 1, np.int32), np.empty(len(keys), np.int32), np.empty(len(keys))
    _kernels.cpu.sum_pairs(keys, np.ascontiguousarray(weights, float), column_bits, place_bits, starts, columns, sums)
    return sparse.csr_array((sums[: starts[-1]], columns[: starts[-1]], starts), shape=shape)


def _unpacked(keys: Host, weights: Host, shape: tuple[int, int], column_bits: int, place_bits: int) -> Any:
    row_starts = keys.searchsorted(np.arange(shape[0] + 1, dtype=np.uint64) << (column_bits + place_bits))
    values = weights.take((keys & (2**place_bits - 1)).view(np.int64))
    # The keys become the columns, in place.
    keys >>= place_bits
    keys &= 2**column_bits - 1
    matrix = sparse.csr_array((values, keys.view(np.int64), row_starts), shape=shape)
    matrix.has_sorted_indices = True
    matrix.sum_duplicates()
    return matrix


def _packed(rows: Host, columns: Host, column_bits: int, place_bits: int) -> Host:
    """For each pair, from the high bits down: its row, its column, and its place in the list."""
    keys = np.empty(len(rows), np.int64)
    for start in range(0, len(rows), _CACHED_PAIRS):
        part = slice(start, start + _CACHED_PAIRS)
        some = keys[part]
        some[:] = rows[part]
        some <<= column_bits
        some |= columns[part]
        some <<= place_bits
        some |= np.arange(start, start + len(some))
    return keys.view(np.uint64)
