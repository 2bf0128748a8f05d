"""The edges of a graph object, a frame or a list, and their weights."""

import numbers
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Host
from .._errors import InputError, some, warn
from .ends import columns_of_ends, has_node_numbers, is_like_edges, is_numeric, warn_of_edges
from .objects import distinct, is_instance

DEFAULT_WEIGHT = "weight"


class EdgeList(NamedTuple):
    ends: Host  # (2, m) the numbers of the nodes
    weights: Host  # (m,)
    nodes: Sequence[Hashable]


def edges_of(graph: Any, weight: Hashable | None) -> EdgeList | None:
    """Each edge once, or None for a matrix."""
    if is_instance(graph, "networkx", "Graph"):
        return _of_rows(list(graph.edges(data=True)), weight, nodes=tuple(graph))
    if is_instance(graph, "igraph", "Graph"):
        nodes = distinct(graph.vs["name"], "vertices") if graph.is_named() else range(graph.vcount())
        weights = _weights({name: graph.es[name] for name in graph.es.attributes()}, weight, graph.ecount())
        return EdgeList(np.array(graph.get_edgelist(), int).reshape(-1, 2).T, weights, nodes)
    if is_instance(graph, "pandas", "DataFrame"):
        return _of_frame(graph, weight)
    if isinstance(graph, np.ndarray):
        return _of_array(graph, weight)
    if isinstance(graph, list | tuple | set | frozenset | Iterator) or type(graph).__module__.startswith("networkx."):
        return _of_collection(graph, weight)
    return None


def _of_collection(items: Iterable[Any], weight: Hashable | None) -> EdgeList | None:
    """Tuples are edges. Lists of numbers may be the rows of a matrix, and so may tuples that make a square."""
    # A multigraph's view has each edge's key where a weight would be, unless it is called.
    rows = list(items(data=True) if callable(items) and "Multi" in type(items).__name__ else items)
    if not rows or not all(isinstance(row, list | tuple) for row in rows):
        return None
    if not all(len(row) in (2, 3) for row in rows):
        _warn_of_long_rows(rows)
        return None
    are_numbers = all(isinstance(cell, numbers.Number) for row in rows for cell in row)
    if are_numbers and isinstance(items, list | tuple) and len({len(row) for row in rows}) == 1:
        if isinstance(rows[0], list):
            return _of_array(np.array(rows), weight)
        if len(rows) == len(rows[0]):
            warn("These tuples were read as the rows of a square matrix. If they are edges, pass a networkx graph.")
            return None
    return _of_rows(rows, weight)


def _warn_of_long_rows(rows: list[Any]) -> None:
    if all(isinstance(row, tuple) and 3 < len(row) < len(rows) for row in rows):
        ends = np.array([row[:2] for row in rows], object)
        if has_node_numbers(ends) and is_like_edges(ends):
            warn("These tuples were read as a two-mode matrix. If they are edges, keep only (u, v, weight).")


def _of_rows(rows: list[Any], weight: Hashable | None, nodes: Sequence[Hashable] | None = None) -> EdgeList:
    """A row has two nodes, and then perhaps a weight or a dict of attributes."""
    thirds: list[Any] = [row[2] if len(row) == 3 else {} for row in rows]
    attributes: list[Mapping[Any, Any]] = [
        each if isinstance(each, Mapping) else {DEFAULT_WEIGHT: each} for each in thirds
    ]
    names = dict.fromkeys(name for each in attributes for name in each)
    wanted = [weight] if weight in names else names
    weights = _weights({name: [each.get(name) for each in attributes] for name in wanted}, weight, len(rows))
    ends = [end for row in rows for end in row[:2]]
    if nodes is None:
        if 2 * np.count_nonzero(weights) < len(weights):
            warn("Most of these edges have the weight 0. If that is a multigraph's key, pass the graph itself.")
        return _numbered(np.fromiter(ends, object, len(ends)), weights)
    number = {node: j for j, node in enumerate(nodes)}
    return EdgeList(np.array([number[end] for end in ends], int).reshape(-1, 2).T, weights, nodes)


def _of_frame(frame: Any, weight: Hashable | None) -> EdgeList | None:
    places = columns_of_ends(frame, weight)
    if places is None:
        return None
    others = {name: frame.iloc[:, j].to_numpy() for j, name in enumerate(frame.columns) if j not in places}
    if list(frame.columns) == [0, 1, 2] and weight == DEFAULT_WEIGHT:
        weight = 2
    return _numbered(frame.iloc[:, places].to_numpy().ravel(), _weights(others, weight, len(frame)))


def _of_array(array: Host, weight: Hashable | None) -> EdgeList | None:
    if array.ndim != 2:
        return None
    if array.shape[0] == 2 and has_node_numbers(array.T):
        warn("This array of two rows was read as a two-mode matrix. If its columns are edges, pass its transpose.")
    if array.shape[1] not in (2, 3):
        return None
    if has_node_numbers(array):
        warn_of_edges(len(array), "the first two columns")
    elif array.dtype.kind not in "UO" or is_numeric(array[:, 0]):
        return None
    weights = _weights({DEFAULT_WEIGHT: array[:, 2]} if array.shape[1] == 3 else {}, weight, len(array))
    return _numbered(array[:, :2].ravel(), weights)


def _numbered(ends: Host, weights: Host) -> EdgeList:
    """From the names of the ends, edge by edge. Whole numbers are put in order, and other names come as they appear."""
    import pandas as pd

    if (is_missing := pd.isna(ends)).any():
        raise InputError(f"Edge number {is_missing.argmax() // 2} lacks one of its two nodes. Drop such edges.")
    if ends.dtype.kind == "f" and np.all(ends == np.round(ends)):
        ends = ends.astype(np.int64)
    try:
        codes, nodes = pd.factorize(ends, sort=pd.api.types.infer_dtype(ends) == "integer")
    except TypeError as error:
        raise InputError(f"The first two items of an edge must be the names of nodes ({error}).") from error
    return EdgeList(codes.reshape(-1, 2).T, weights, tuple(nodes.tolist()))


def _weights(attributes: Mapping[Hashable, Collection[Any]], weight: Hashable | None, count: int) -> Host:
    """An edge that lacks the attribute has the weight 1, as in networkx."""
    if weight is None or not count:
        return np.ones(count)
    if weight in attributes:
        values = attributes[weight]
        if isinstance(values, list):
            values = [1 if value is None else value for value in values]
        try:
            return np.array(values, float)
        except (TypeError, ValueError) as error:
            raise InputError(f"Each edge's {weight!r} must be a number ({error}).") from error
    numeric = [repr(name) for name, values in attributes.items() if is_numeric(values)]
    if weight != DEFAULT_WEIGHT:
        raise InputError(
            f"No edge has the attribute {weight!r}. Name a numeric one ({some(numeric) or 'there is none'}), "
            "or give weight=None."
        )
    if numeric:
        warn(
            f"The edges have no 'weight', so each counts as 1, but they have numbers in {some(numeric)}. To use those, "
            f"give weight={numeric[0]}. To ignore them without this warning, give weight=None."
        )
    return np.ones(count)
