"""Where a sparse matrix lies: on the host with SciPy, or on a GPU with cupyx.scipy.sparse."""

import importlib

import numpy as np
from scipy import sparse

from .._arrays import Array, Csr, Host, Namespace, Sparse
from .._backend import Backend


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
