"""What the pattern of a chain's arcs tells, whatever their sizes."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._arrays import Csr, Host
from .._core.nodes import ranges, rank_within

# With two links a node, a random graph is one piece but for a few nodes.
_FIRST_LINKS = 2


def closed_classes(arcs: Csr, leaky: Host) -> Host:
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


def connected_pieces(links: Csr, labels: Host) -> Host:
    """(n,) a number for each connected piece of each labelled set, in a symmetric CSR array.

    A search of all the links would wait for memory at each. A few links a node already join nearly all of a
    set, and only the nodes that they leave outside its largest piece need the others.
    """
    degree = np.diff(links.indptr)
    few = np.minimum(degree, _FIRST_LINKS)
    piece = _joined(np.arange(len(labels)), links, labels, np.arange(len(labels)), few)
    is_largest = rank_within(labels[np.unique(piece, return_index=True)[1]], -np.bincount(piece)) == 0
    others = np.flatnonzero(~is_largest[piece])
    return _joined(piece, links, labels, others, degree[others])


def _joined(piece: Host, links: Csr, labels: Host, nodes: Host, counts: Host) -> Host:
    """The pieces after the first `counts` links of these nodes have joined them, within a label."""
    source, target = nodes.repeat(counts), links.indices[ranges(links.indptr[nodes], counts)]
    is_within = labels[source] == labels[target]
    ends = piece[source[is_within]], piece[target[is_within]]
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(piece.max() + 1,) * 2)
    return csgraph.connected_components(graph, directed=False)[1][piece]


def leading_to(arcs: Csr, goals: Host) -> Host:
    """(n,) the states from which the arcs of this CSR array lead to one of the flagged states, and those too."""
    return np.isfinite(csgraph.dijkstra(arcs.T, indices=np.flatnonzero(goals), unweighted=True, min_only=True))


def period_from(arcs: Csr, state: int) -> int:
    """Of the closed class that this state is in: the greatest common divisor of the lengths of its cycles."""
    depth, pairs = csgraph.dijkstra(arcs, indices=state, unweighted=True), arcs.tocoo()
    is_reached = np.isfinite(depth[pairs.row])
    return int(np.gcd.reduce((depth[pairs.row[is_reached]] + 1 - depth[pairs.col[is_reached]]).astype(int)))
