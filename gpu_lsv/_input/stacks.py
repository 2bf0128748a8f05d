"""A batch of dense chains, from a stack or from a list of the objects that hold one each."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Array
from .._errors import InputError, some
from .build import as_chain
from .objects import Chain, as_array, is_deeptime, is_instance, unpack
from .validate import check_shape


def unpack_stack(stack: Any) -> tuple[Array, list[Chain]]:
    """The (B, n, n) matrices, and for each chain a `Chain` with all else that is known of it, and no matrix."""
    items = stack if isinstance(stack, list | tuple) else ()
    if any(is_instance(each, "pandas", "DataFrame") for each in items):
        raise InputError("A batch has no state names to align frames by. Pass arrays, or use cluster on each.")
    if any(isinstance(each, Chain) or is_deeptime(each) for each in items):
        chains = [as_chain(each) for each in items]
        if len(sizes := sorted({each.matrix.shape[0] for each in chains})) > 1:
            raise InputError(f"The chains of a batch must be of one size, not {some(sizes)}. Use cluster on each.")
        matrices = _checked(as_array([np.asarray(each) for each in chains]))
        return matrices, [replace(each, matrix=None) for each in chains]
    whole = stack if isinstance(stack, Chain) else unpack(stack)
    matrices = _checked(as_array(whole.matrix))
    states = whole.states if whole.states is not None and len(whole.states) == matrices.shape[1] else None
    return matrices, [replace(whole, matrix=None, states=states)] * matrices.shape[0]


def _checked(matrices: Array) -> Array:
    check_shape(matrices.shape, is_batch=True)
    if sparse.issparse(matrices):
        raise InputError("A batch must be dense. Use cluster on each sparse matrix.")
    return matrices
