"""The communities of a network, and what becomes of its nodes without an edge and of its stray components."""

import numpy as np

from .._arrays import Csr, Host
from .._core.partition import renumbered
from .given_count import with_count
from .levels import Levels
from .steps import Goal, Graph, compact, pieces_of

# With k given, a component with less than this share of an even part of the weight is a stray.
_STRAY = 0.25


def communities_of(links: Csr, k: int | None, resolution: float) -> Host:
    """(n,) labels for symmetric weights that sum to 1. A node without an edge gets -1."""
    whole, levels = Graph.of(links), Levels(resolution)
    is_kept = whole.mass > 0 if k is None else _without_strays(whole, k)
    graph = whole if is_kept.all() else Graph.of(links[is_kept][:, is_kept] / whole.mass[is_kept].sum())
    if k is None:
        found = pieces_of(graph, levels.by_agreement(graph))
    else:
        found = with_count(graph, k, levels, Goal(resolution, is_count_fixed=True))
    # Strays lower the modularity least in the lightest community.
    labels = np.where(whole.mass > 0, np.bincount(found, graph.mass).argmin(), -1)
    labels[is_kept] = found
    return renumbered(labels[None])[0]


def modularity_of(links: Csr, labels: Host, resolution: float) -> float:
    return Goal(resolution).value(Graph.of(links), compact(labels + 1))


def _without_strays(graph: Graph, k: int) -> Host:
    """The nodes of the heavy components, and of as many others as k needs."""
    component = pieces_of(graph, np.zeros(graph.n, int))
    weight, size = np.bincount(component, graph.mass), np.bincount(component)
    order = np.argsort(-weight, kind="stable")
    nodes_before = np.cumsum(size[order]) - size[order]
    is_heavy = weight[order] >= _STRAY * min(1 / k, weight.max())
    return np.isin(component, order[is_heavy | (nodes_before < k)])
