"""The kinds of array, and the limits of float64 that every folder needs."""

from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

Array: TypeAlias = Any
"""An array of the backend's library, on its device."""
Host: TypeAlias = np.ndarray[Any, Any]
"""A NumPy array. Index sets, labels and decisions are kept on the host; matrices are not."""
Csr: TypeAlias = sparse.csr_array
"""A sparse matrix on the host."""
Sparse: TypeAlias = Any
"""A sparse matrix of SciPy or of cupyx.scipy.sparse, wherever it lies."""
Namespace: TypeAlias = Any
"""An Array API namespace, always called `xp`."""

EPS = float(np.finfo(float).eps)
GUARD = 1e-100
"""Added to a length before dividing by it: 0/0 becomes 0, and no length that matters changes."""
LEAST_POSITIVE = 1e-300
"""Stands for a number that is known to be positive, but has underflowed."""


def as_floats(array: Host) -> Host:
    """As a kernel takes it: float64 in row order. Usually that is the array itself."""
    return np.ascontiguousarray(array, np.float64)


def as_integers(array: Host) -> Host:
    return np.ascontiguousarray(array, np.int64)
