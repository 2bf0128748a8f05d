"""A network's weights, from any of the objects that hold one."""

from typing import Any

import numpy as np
from scipy import sparse

from .._backend import to_host
from .._chains.sparse_algebra import repeat_by_row
from .._errors import InputError
from .build import from_two_mode
from .objects import Chain, frame_parts, is_instance, unpack
from .validate import Entries, as_float64, check_shape


def links_of(graph: Any) -> Chain:
    """A Chain around the symmetric CSR array A + Aᵀ, scaled so that its largest weight is about 1."""
    chain = _weights(graph)
    matrix = chain.matrix if sparse.issparse(chain.matrix) else sparse.csr_array(as_float64(to_host(chain.matrix)))
    weights = as_float64(matrix)
    entries = Entries(weights, chain.states)
    is_bad = ~(np.isfinite(weights.data) & (weights.data > 0))
    if is_bad.any():
        arc = int(is_bad.argmax())
        source, target = int(np.searchsorted(weights.indptr, arc, "right")) - 1, weights.indices[arc]
        raise InputError(
            f"The edge from {entries.name(source)} to {entries.name(target)} has the weight {weights.data[arc]}. "
            "Weights must be finite and at least 0: drop such edges, or set their weights to 0."
        )
    if not weights.nnz:
        raise InputError("The graph has no edges, so it has no communities. Check that its weights are not all 0.")
    if chain.row_totals is not None:
        weights.data *= repeat_by_row(weights, chain.row_totals)
    weights.data /= weights.data.max()
    return Chain(sparse.csr_array(weights + weights.T), chain.states, chain.modes)


def _weights(graph: Any) -> Chain:
    """A rectangular matrix, or a frame whose rows and columns have no name in common, has two modes."""
    if is_instance(graph, "pandas", "DataFrame"):
        _, rows, columns = frame_parts(graph)
        if graph.shape[0] != graph.shape[1] or (rows and columns and not set(map(str, rows)) & set(map(str, columns))):
            return from_two_mode(graph)
    chain = unpack(graph)
    shape = chain.matrix.shape
    if len(shape) == 2 and shape[0] != shape[1] and 0 not in shape:
        return from_two_mode(chain.matrix)
    check_shape(shape)
    return chain
