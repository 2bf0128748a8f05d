"""What the pattern of a chain's arcs tells, whatever their sizes."""

from typing import Any

import numpy as np
from scipy.sparse import csgraph

from .._arrays import Host

# Separators up to this many states, or this multiple of √n, keep a sparse LU small: planar meshes do.
_NARROW = 2500
_PLANAR = 5
# A state with more than this multiple of √n neighbours is a hub, as in approximate minimum degree orderings.
_HUB = 10


def closed_classes(arcs: Any, leaky: Host) -> Host:
    """Number the closed communicating classes by their smallest state; other states get -1.

    `arcs` is a CSR array with no stored zeros. A class with a `leaky` state is not closed.
    """
    count, component = csgraph.connected_components(arcs, connection="strong")
    is_open = np.zeros(count, bool)
    is_open[component[leaky]] = True
    if count > 1:
        source = np.repeat(component, np.diff(arcs.indptr))
        is_open[source[source != component[arcs.indices]]] = True
    first = np.unique(component, return_index=True)[1]
    closed = np.flatnonzero(~is_open)
    number = np.full(count, -1)
    number[closed[np.argsort(first[closed])]] = np.arange(len(closed))
    return number[component]


def factorises_cheaply(arcs: Any) -> bool:
    """Whether a sparse LU of this pattern is likely to stay small.

    The fill of an LU grows with the square of the graph's separators, and the levels of a
    breadth-first search are such separators. Hubs are eliminated last at little cost, and the
    leaves of a tree first, so neither counts.
    """
    n = arcs.shape[0]
    widest = max(_NARROW, _PLANAR * np.sqrt(n))
    if n <= widest:
        return True
    both = (arcs + arcs.T).tocsr()
    ordinary = np.diff(both.indptr) <= _HUB * np.sqrt(n)
    both = both[ordinary][:, ordinary]
    cycles = (both.nnz - np.count_nonzero(both.diagonal())) // 2 - both.shape[0]
    if cycles <= widest:
        return True
    component = csgraph.connected_components(both, directed=False)[1]
    first = np.unique(component, return_index=True)[1]
    depth = csgraph.dijkstra(both, indices=first, unweighted=True, min_only=True).astype(np.int64)
    return bool(np.unique(component * np.int64(n) + depth, return_counts=True)[1].max() <= widest)
