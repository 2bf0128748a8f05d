"""Products of one large sparse matrix with many vectors: on all the cores, or on the GPU that holds the matrix."""

import functools
import itertools
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse

from .._arrays import Array, Csr, Sparse
from .._memory import allowed_cores

# Waking a thread costs about as much as a product with a quarter of so many entries.
_ENTRIES_A_THREAD = 150_000
# A vector of up to this many entries stays in a core's cache, and panels of 2**15 do with room to spare.
_CACHED_STATES = 150_000
_PANEL_BITS = 15


class Product:
    """`matrix @ x`. Each core takes a band of a CSR array's rows, so the result does not depend on the number of cores.

    A matrix `is_scattered` if the entries of neighbouring rows lie in unrelated columns.
    """

    def __init__(self, matrix: Sparse, *, is_scattered: bool = False) -> None:
        self._bands = [matrix]
        if isinstance(matrix, sparse.csr_array) and (most := matrix.nnz // _ENTRIES_A_THREAD) > 1:
            self._bands = _bands(matrix, min(most, _cores()))
        if is_scattered and sparse.issparse(matrix) and matrix.shape[1] > _CACHED_STATES:
            self._bands = [_in_panels(band) for band in self._bands]

    def __call__(self, x: Array) -> Array:
        first, *others = self._bands
        if not others:
            return first @ x
        waiting = [_pool().submit(band.__matmul__, x) for band in others]
        return np.concatenate([first @ x, *(each.result() for each in waiting)])


def _bands(matrix: Csr, count: int) -> list[Csr]:
    """With about equal numbers of entries."""
    edges = np.searchsorted(matrix.indptr, np.arange(count) * (matrix.nnz // count))
    return [_rows(matrix, start, stop) for start, stop in itertools.pairwise([*edges, matrix.shape[0]])]


def _rows(matrix: Csr, start: int, stop: int) -> Csr:
    """Without a copy. SciPy's constructor and its slices would both make one."""
    rows, entries = sparse.csr_array((stop - start, matrix.shape[1])), slice(*matrix.indptr[[start, stop]])
    rows.data, rows.indices = matrix.data[entries], matrix.indices[entries]
    rows.indptr = matrix.indptr[start : stop + 1] - matrix.indptr[start]
    return rows


def _in_panels(matrix: Sparse) -> sparse.coo_array:
    """Every entry would wait for memory. Those of one panel of columns reach into only a small part of the vector."""
    arcs = matrix.tocoo(copy=False)
    order = np.argsort((arcs.col >> _PANEL_BITS).astype(np.uint16), kind="stable")
    return sparse.coo_array((arcs.data.take(order), (arcs.row.take(order), arcs.col.take(order))), shape=matrix.shape)


_cores = functools.cache(allowed_cores)


@functools.cache
def _pool() -> ThreadPoolExecutor:
    """SciPy releases the interpreter's lock during a product."""
    return ThreadPoolExecutor(_cores(), "gpu_lsv")


if hasattr(os, "register_at_fork"):  # A forked process has the pool, but none of its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)
