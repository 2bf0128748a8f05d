"""The paper's three definitions, for use on their own. The algorithm applies them without forming them."""

from typing import Any

import numpy as np
from scipy import sparse

from ._arrays import Array
from ._backend import Backend, working_on
from ._errors import InputError
from ._input.build import as_chain, entries_of
from ._input.objects import in_order_of, unpack
from ._input.validate import Entries, as_float64, check_shape, checked_entries, validate
from ._results.coupling import coupling


def _dense(A: Any) -> Array:
    matrix = unpack(A).matrix
    if sparse.issparse(matrix):
        raise InputError("This function is for dense matrices. If the matrix is small, pass A.toarray().")
    check_shape(matrix.shape, is_batch=matrix.ndim == 3)
    with working_on(matrix):
        return as_float64(matrix)


def laplacian(A: Any) -> Array:
    """diag(row sums) − A, for a dense matrix or a stack. For a transition matrix this is I − A.

    Examples
    --------
    >>> import gpu_lsv
    >>> gpu_lsv.laplacian([[0.75, 0.25], [0.5, 0.5]])
    array([[ 0.25, -0.25],
           [-0.5 ,  0.5 ]])
    """
    matrix = _dense(A)
    backend = Backend.of(matrix)
    with backend.active():
        return backend.put(np.eye(matrix.shape[-1])) * backend.xp.sum(matrix, axis=-1, keepdims=True) - matrix


def dangling_node_fix(A: Any) -> Array:
    """The transition matrix nearest to a dense sub-stochastic matrix or stack: each row's lack is spread evenly.

    Examples
    --------
    >>> import gpu_lsv
    >>> gpu_lsv.dangling_node_fix([[0.5, 0.0], [0.0, 0.0]])
    array([[0.75, 0.25],
           [0.5 , 0.5 ]])
    """
    matrix = _dense(A)
    backend = Backend.of(matrix)
    with backend.active():
        entries = Entries(matrix if matrix.ndim == 3 else matrix[None, :, :], is_batch=matrix.ndim == 3)
        entries, sums = checked_entries(entries, may_be_zero=True)
        if (excess := np.argwhere(sums > 1 + 1e-6)).size:
            sample, row = excess[0]
            raise InputError(
                f"The fix needs rows that sum to at most 1, but {entries.place(sample, row)} sums to "
                f"{sums[sample, row]:.8g}. To normalise counts, use gpu_lsv.from_counts."
            )
        lack = np.maximum(1 - sums, 0) / matrix.shape[-1]
        return backend.xp.reshape(entries.data, matrix.shape) + backend.put(lack.reshape(*matrix.shape[:-1], 1))


def coupling_matrix(T: Any, labels: Any, weights: Any = "ones") -> Array:
    """The (k, k) coupling matrix of any partition of a chain, such as another method's.

    `labels` numbers the clusters from 0, with -1 for a state in none. `weights` is "ones",
    "stationary" or a positive vector, as in `Result.coupling`. A pandas Series of either is aligned by the
    states' names.

    Examples
    --------
    >>> import gpu_lsv
    >>> gpu_lsv.coupling_matrix([[0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0, 1]], [0, 0, 1])
    array([[0.75, 0.25],
           [0.  , 1.  ]])
    """
    chain = as_chain(T)
    check_shape(chain.matrix.shape)
    n = chain.matrix.shape[0]
    states = range(n) if chain.states is None else chain.states
    labels = in_order_of(states, labels, "labels")
    if labels.shape != (n,) or labels.dtype.kind not in "iu" or labels.min() < -1 or not 0 <= labels.max() < n:
        raise InputError(f"labels must be {n} whole numbers: each state's cluster, counted from 0, or -1.")
    labels = labels.astype(int)
    if not (size := np.bincount(labels + 1)[1:]).all():
        raise InputError(f"No state has the label {size.argmin()}. Number the clusters from 0, without gaps.")
    with working_on(chain.matrix):
        return coupling(validate(entries_of(chain)), labels, weights, states)
