"""The two steps that the search is made of: nodes move between communities, and groups contract to nodes.

Both run in _kernels/network.c if it was built. Their twins here give the same bits.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .. import _kernels
from .._arrays import Csr, Host, as_integers
from .._backend import cpu
from .._chains.graph import connected_pieces
from .._chains.sparse import SparseChain
from .._chains.sparse_algebra import repeat_by_row, with_entries

NOISE = 1e-12
"""A smaller gain may be all rounding, and is no reason to move. For modularity it is a share of the node's mass."""
# A node is visited a few times on average. This ends a circle that rounding drives, if weights differ by 16 digits.
_MOST_VISITS = 200


class Graph(NamedTuple):
    """Symmetric weights that sum to 1, in CSR form."""

    starts: Host  # (n + 1,) int64
    ends: Host  # int32
    weights: Host
    mass: Host  # (n,) the sum of each row

    @classmethod
    def of(cls, links: Csr) -> "Graph":
        return cls(as_integers(links.indptr), links.indices.astype(np.int32, copy=False), links.data, links.sum(axis=1))

    @property
    def n(self) -> int:
        return len(self.mass)

    @property
    def links(self) -> Csr:
        """It shares the arrays, whose rows are in no order, so nothing may sort it in place."""
        starts = self.starts.astype(np.int32) if len(self.ends) < 2**31 else self.starts
        return sparse.csr_array((self.weights, self.ends, starts), shape=(self.n, self.n))


class Goal(NamedTuple):
    """Raise the modularity or, with the number of communities fixed, the sum of their `worth`."""

    resolution: float
    is_count_fixed: bool = False

    def worth(self, inner: Host, mass: Host) -> Host:
        """A community counts by the fourth root of its mass.

        By its mass, as in modularity, small groups would go unseen. If all counted the same, whiskers would win.
        """
        return (inner / mass - self.resolution * mass) * np.sqrt(np.sqrt(mass))

    def value(self, graph: Graph, labels: Host) -> float:
        """Of a `compact` partition."""
        communities = contracted(graph, labels)
        inner, mass = communities.links.diagonal(), communities.mass
        return float(np.sum(self.worth(inner, mass) if self.is_count_fixed else inner - self.resolution * mass**2))


def compact(labels: Host) -> Host:
    """The same groups in the same order, numbered without gaps."""
    return (np.cumsum(np.bincount(labels) > 0, dtype=np.int32) - 1)[labels]


def pieces_of(graph: Graph, labels: Host) -> Host:
    """Each community is divided into its connected pieces."""
    return compact(connected_pieces(graph.links, labels))


def walk_on(links: Csr) -> SparseChain:
    degree = links.sum(axis=1)
    matrix = with_entries(links, links.data / repeat_by_row(links, degree))
    return SparseChain(cpu("networks are searched on the CPU"), matrix, degree[None] > 0)


def moved(graph: Graph, labels: Host, goal: Goal, order: Host, *, within: Host | None = None) -> Host:
    """Each node of a queue, which begins as `order`, joins the community in which it gains most.

    If it moves, its neighbours queue again. With `within`, a node joins only nodes that have its label there.
    """
    labels, order = labels.astype(np.int32), order.astype(np.int32)
    if _kernels.cpu:
        _kernels.cpu.move(*graph, *goal, NOISE, order, within, labels)
        return compact(labels)
    return compact(_Moves(graph, labels, goal, within).run(order))


def contracted(graph: Graph, groups: Host) -> Graph:
    """The graph of the groups, which are `compact`. The links within a group become its loop."""
    mass = np.bincount(groups, graph.mass)
    if not _kernels.cpu:
        return Graph(*_summed_by_group(graph, groups, len(mass)), mass)
    starts, ends, weights = np.empty(len(mass) + 1, np.int64), np.empty_like(graph.ends), np.empty_like(graph.weights)
    _kernels.cpu.contract(*graph, groups, starts, ends, weights)
    return Graph(starts, ends[: starts[-1]], weights[: starts[-1]], mass)


def _summed_by_group(graph: Graph, groups: Host, count: int) -> tuple[Host, Host, Host]:
    """Each group's links are in the order in which its nodes meet them, as in the kernel."""
    nodes = np.argsort(groups, kind="stable")
    rows = graph.links[nodes]
    pairs = np.repeat(groups[nodes].astype(np.int64), np.diff(rows.indptr)) * count + groups[rows.indices]
    distinct, first, place = np.unique(pairs, return_index=True, return_inverse=True)
    order = np.argsort(first)
    starts = np.searchsorted(distinct, count * np.arange(count + 1))
    return starts, (distinct % count).astype(np.int32)[order], np.bincount(place, rows.data)[order]


class _Moves:
    """One node at a time, so on lists and not on arrays."""

    def __init__(self, graph: Graph, labels: Host, goal: Goal, within: Host | None) -> None:
        self._graph, self._goal, self._labels = graph, goal, labels.tolist()
        self._within = [0] * graph.n if within is None else within.tolist()
        sources = labels.repeat(np.diff(graph.starts))
        self._inner = np.bincount(sources, graph.weights * (sources == labels[graph.ends]), graph.n).tolist()
        self._mass = np.bincount(labels, graph.mass, graph.n).tolist()
        self._size = np.bincount(labels, minlength=graph.n).tolist()
        self._unused = [label for label, size in enumerate(self._size) if not size]

    def run(self, order: Host) -> Host:
        queue, is_queued = deque(order.tolist()), [True] * len(order)
        for _ in range(_MOST_VISITS * len(order)):
            if not queue:
                break
            node = queue.popleft()
            is_queued[node] = False
            for other in self._visit(node):
                if not is_queued[other]:
                    is_queued[other] = True
                    queue.append(other)
        return np.array(self._labels)

    def _visit(self, node: int) -> list[int]:
        """Returns the neighbours that have a new reason to move."""
        labels, within, home = self._labels, self._within, self._labels[node]
        if self._goal.is_count_fixed and self._size[home] == 1:
            return []
        arcs = slice(self._graph.starts[node], self._graph.starts[node + 1])
        others, mass = self._graph.ends[arcs].tolist(), float(self._graph.mass[node])
        links, loop = {home: 0.0}, 0.0
        for other, weight in zip(others, self._graph.weights[arcs].tolist(), strict=True):
            if other == node:
                loop += weight
            elif within[other] == within[node]:
                links[labels[other]] = links.get(labels[other], 0.0) + weight
        self._book(home, -1, mass, 2 * links[home] + loop)
        best = labels[node] = self._best_label(home, links, mass, loop)
        self._book(best, 1, mass, 2 * links.get(best, 0.0) + loop)
        if best == home:
            return []
        if not self._size[home]:
            self._unused.append(home)
        return [other for other in others if labels[other] != best and within[other] == within[node]]

    def _book(self, label: int, sign: int, mass: float, inner: float) -> None:
        self._mass[label] += sign * mass
        self._size[label] += sign
        self._inner[label] += sign * inner

    def _best_label(self, home: int, links: dict[int, float], mass: float, loop: float) -> int:
        noise = NOISE if self._goal.is_count_fixed else NOISE * mass
        best, best_gain = home, -math.inf
        for label, link in links.items():
            if (gain := self._gain(label, link, mass, loop)) > best_gain + noise:
                best, best_gain = label, gain
        is_better_alone = not self._goal.is_count_fixed and self._size[home] > 0 and best_gain < -noise
        return self._unused.pop() if is_better_alone else best

    def _gain(self, label: int, link: float, mass: float, loop: float) -> float:
        """If a node that is in no community joins this one."""
        if not self._goal.is_count_fixed:
            return link - self._goal.resolution * mass * self._mass[label]
        before = self._worth(self._inner[label], self._mass[label])
        return self._worth(self._inner[label] + 2 * link + loop, self._mass[label] + mass) - before

    def _worth(self, inner: float, mass: float) -> float:
        return (inner / mass - self._goal.resolution * mass) * math.sqrt(math.sqrt(mass)) if mass > 0 else 0.0
