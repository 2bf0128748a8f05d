"""A network's weights, from any of the objects that hold one."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Csr, Host
from .._backend import to_host
from .._chains.sparse_algebra import repeat_by_row, row_of_each
from .._errors import InputError
from .build import from_two_mode
from .edges import DEFAULT_WEIGHT, EdgeList, edges_of
from .objects import Chain, frame_parts, is_instance, unpack
from .validate import as_float64, check_shape

# A matrix is symmetric if it differs from its transpose by this share at most, which rounding to float32 may cause.
_ASYMMETRY = 1e-6

Names = Sequence[Hashable] | None


def links_of(graph: Any, weight: Hashable | None) -> Chain:
    """A Chain around a symmetric CSR array that sums to 1. A loop has two ends, so it counts twice."""
    if not isinstance(weight, Hashable):
        raise InputError(f"weight must be the name of an edge attribute or None, not a {type(weight).__name__}.")
    edges = edges_of(graph, weight)
    network = _of_matrix(graph, weight) if edges is None else _of_edges(edges)
    links = network.matrix
    links.data /= links.data.sum()
    links.eliminate_zeros()
    return network


def _of_edges(edges: EdgeList) -> Chain:
    n = len(edges.nodes)
    if not n:
        raise InputError("The graph is empty. A network needs at least one edge.")
    _check_weights(edges.weights, tuple(edges.ends), edges.nodes, edges.nodes)
    arcs = as_float64(sparse.coo_array((edges.weights / edges.weights.max(), tuple(edges.ends)), shape=(n, n)))
    return Chain(sparse.csr_array(arcs + arcs.T), None if isinstance(edges.nodes, range) else edges.nodes)


def _of_matrix(graph: Any, weight: Hashable | None) -> Chain:
    if weight not in (None, DEFAULT_WEIGHT):
        raise InputError(
            f"weight={weight!r} names an edge attribute, and this was read as a matrix, which has none. Leave it out, "
            "or pass a graph, or a frame with the columns 'source' and 'target'."
        )
    chain = _square(graph)
    arcs = _checked(chain.matrix, chain.states, chain.states)
    if chain.row_totals is not None:
        arcs.data *= repeat_by_row(arcs, chain.row_totals)
    arcs.data /= arcs.data if weight is None else arcs.data.max()
    links = sparse.csr_array(arcs + arcs.T)
    # A symmetric matrix lists each edge in both directions, but a loop only once.
    if arcs.diagonal().any() and abs(arcs - arcs.T).sum() <= _ASYMMETRY * arcs.sum():
        links.data[row_of_each(links) == links.indices] *= 2
    return Chain(links, chain.states, chain.modes)


def _square(graph: Any) -> Chain:
    """A rectangular matrix, or a frame whose rows and columns have no name in common, has two modes."""
    if is_instance(graph, "pandas", "DataFrame"):
        values, rows, columns = frame_parts(graph)
        if graph.shape[0] != graph.shape[1] or (rows and columns and not set(map(str, rows)) & set(map(str, columns))):
            return from_two_mode(_checked(values, rows, columns), rows=rows, columns=columns)
    chain = unpack(graph)
    shape = chain.matrix.shape
    if len(shape) == 2 and shape[0] != shape[1] and 0 not in shape:
        return from_two_mode(_checked(chain.matrix, None, None))
    check_shape(shape)
    return chain


def _checked(matrix: Any, rows: Names, columns: Names) -> Csr:
    """A copy on the host."""
    arcs = as_float64(matrix if sparse.issparse(matrix) else sparse.csr_array(as_float64(to_host(matrix))))
    _check_weights(arcs.data, (row_of_each(arcs), arcs.indices), rows, columns)
    return arcs


def _check_weights(weights: Host, ends: tuple[Host, ...], sources: Names, targets: Names) -> None:
    is_bad = ~(np.isfinite(weights) & (weights >= 0))
    if is_bad.any():
        edge = int(is_bad.argmax())
        source, target = int(ends[0][edge]), int(ends[1][edge])
        found = (
            f"The edge from {sources[source] if sources else source!r} to {targets[target] if targets else target!r} "
            f"has the weight {weights[edge]}."
        )
        if not np.isfinite(weights[edge]):
            raise InputError(f"{found} Weights must be finite: drop such edges, or set their weights to 0.")
        raise InputError(
            f"{found} Modularity needs weights of at least 0. Most people set the negative ones to 0, as in "
            "np.maximum(weights, 0). If a negative link is a tie too, take the absolute values. Correlations r may "
            "also be shifted to (1 + r) / 2."
        )
    if not weights.any():
        raise InputError("The graph has no edges, so it has no communities. Check that its weights are not all 0.")
