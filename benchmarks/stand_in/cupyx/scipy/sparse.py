"""The few parts of cupyx.scipy.sparse that gpu_lsv uses, on SciPy."""

from types import SimpleNamespace

from cupy._array import inner, ndarray, outer, timed, traffic
from cupy.cuda import Device
from scipy import sparse


class _Compressed:
    def __init__(self, source, shape=None):
        self.device = Device()
        if sparse.issparse(source):
            self._matrix = sparse.csr_array(source, copy=True)
            traffic.uploads.append(_bytes(self._matrix))
        else:
            self._matrix = timed(sparse.csr_array, inner(source), shape=shape)

    def _like(self, matrix):
        """What is in CSC form can only be multiplied or converted."""
        other = object.__new__(type(self) if matrix.format == "csr" else csc_matrix)
        other.device, other._matrix = Device(), matrix
        return other

    @property
    def _here(self):
        inner(self._view(self._matrix.data))
        return self._matrix

    def _view(self, array):
        with self.device:
            return ndarray(array)

    shape = property(lambda self: self._matrix.shape)
    nnz = property(lambda self: self._matrix.nnz)
    data = property(lambda self: self._view(self._matrix.data))
    T = property(lambda self: self._like(self._here.T))

    def __matmul__(self, other):
        if not isinstance(other, ndarray):
            raise TypeError(f"A device's sparse matrix was multiplied by a {type(other).__name__}.")
        # CuPy first makes the matrix canonical, which moves its entries.
        if not timed(lambda: self._here.has_canonical_format):
            self._matrix = timed(self._matrix.copy)
            timed(self._matrix.sum_duplicates)
        return outer(timed(self._here.__matmul__, inner(other)))

    def tocsr(self):
        other = object.__new__(csr_matrix)
        return other._like(timed(self._here.tocsr))


class csc_matrix(_Compressed):
    pass


class _Csr(_Compressed):
    indices = property(lambda self: self._view(self._matrix.indices))
    indptr = property(lambda self: self._view(self._matrix.indptr))

    def __getitem__(self, key):
        return self._like(timed(self._here.__getitem__, inner(key)))

    def diagonal(self):
        return outer(timed(self._here.diagonal))

    def tocoo(self, copy=False):
        return SimpleNamespace(row=outer(timed(self._here.tocoo, copy=copy).row))

    def get(self):
        traffic.downloads.append(_bytes(self._matrix))
        return self._matrix.copy()


class csr_matrix(_Csr):
    pass


class csr_array(_Csr):
    pass


def issparse(value):
    return isinstance(value, _Compressed)


def _bytes(matrix):
    return matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes
