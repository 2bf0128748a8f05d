"""The order in which to eliminate the states of a sparse chain, so that few new arcs arise.

States with few neighbours go first, many at a time: that disposes of paths and trees. The rest is
ordered by nested dissection: two halves, each in the same way, and then the states that separate them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._arrays import Csr, Host
from .._progress import report

# Eliminating a state with so many neighbours adds no more links than it removes.
_THIN = 3
# A round that removes a smaller share of the states is not worth a pass over the arcs.
_WORTHWHILE_SHARE = 0.05
# A set of up to this many states is eliminated as one dense block. Smaller ones cost more in calls.
_BLOCK = 160
# A state with more than this multiple of √n neighbours is a hub, as in approximate minimum degree orderings.
_HUB = 10
# Each half has at least this share of the states, which bounds the depth.
_LEAST_HALF = 0.2
# With these limits an elimination takes at most about a minute, and 3 GB for its factors.
_WIDEST_SEPARATOR = 6000
_WIDEST_FRONT = 12_000
_MOST_ENTRIES = 4e8
# Dense arithmetic does about so many operations while a sparse product visits one arc.
_OPERATIONS_AN_ARC = 20
# The calls and the copying for one state cost about as much as visiting so many arcs.
_ARCS_A_STATE = 3000
# Up to this many states, or above this share of nonzero entries, planning costs more than it saves.
_DENSE_SIZE = 700
_DENSE_SHARE = 0.2


class Front(NamedTuple):
    """States that are eliminated together, by their places in `Plan.order`."""

    start: int
    stop: int
    boundary: Host  # the later states that are linked with these by then, ascending


@dataclass(frozen=True)
class Plan:
    rounds: list[Host]  # for each early round, which of the states still there go in it; no two are linked
    order: Host  # the states that outlast the rounds, numbered among themselves
    fronts: list[Front]

    @property
    def work(self) -> float:
        """About what the elimination costs, in visits of one arc by a sparse product."""
        operations = 0.0
        for front in self.fronts:
            own, later = front.stop - front.start, len(front.boundary)
            operations += 2.0 * own * (own + later) ** 2
        return operations / _OPERATIONS_AN_ARC + _ARCS_A_STATE * len(self.order)


class _TooWide(Exception):
    pass


def plan_for(arcs: Csr) -> Plan | None:
    """A plan for the pattern of this CSR array, or None if its factors would be too large."""
    n = arcs.shape[0]
    if n <= _DENSE_SIZE or arcs.nnz > _DENSE_SHARE * n**2:
        return Plan([], np.arange(n), [Front(0, n, np.zeros(0, int))])
    rounds, graph = _thin_rounds(_links(arcs))
    try:
        groups = _hubs_last(graph)
        order = np.concatenate(groups)
        return Plan(rounds, order, _fronts(_part(graph, order), groups))
    except _TooWide:
        return None


def _links(arcs: Csr) -> Csr:
    """The undirected graph, without loops. Its entries are ones, of the type that csgraph works in."""
    pattern = sparse.csr_array((np.ones(arcs.nnz, bool), arcs.indices, arcs.indptr), shape=arcs.shape)
    both = pattern + pattern.T
    return sparse.csr_array(both > sparse.eye_array(arcs.shape[0], dtype=bool, format="csr"), dtype=float)


def _part(graph: Csr, states: Host) -> Csr:
    return graph[states][:, states]


def _thin_rounds(graph: Csr) -> tuple[list[Host], Csr]:
    """The early rounds, and the graph that they leave."""
    rounds: list[Host] = []
    random = np.random.default_rng(0)
    while graph.shape[0] > _BLOCK:
        going = _unlinked_thin_states(graph, random)
        if going.mean() < _WORTHWHILE_SHARE or going.all():
            break
        rounds.append(going)
        staying = graph[~going]
        through = staying[:, going]
        graph = _links(staying[:, ~going] + through @ through.T)
    return rounds, graph


def _unlinked_thin_states(graph: Csr, random: np.random.Generator) -> Host:
    """Of two thin states that are linked, the one with fewer neighbours goes, and chance settles ties."""
    degree = np.diff(graph.indptr)
    going = degree <= _THIN
    priority = degree + random.random(len(degree))
    thin = np.flatnonzero(going)
    links = graph[thin].tocoo()
    going[thin[links.row[priority[links.col] <= priority[thin[links.row]]]]] = False
    return going


def _hubs_last(graph: Csr) -> list[Host]:
    """A hub would be in every separator, and its links hide the true ones."""
    n = graph.shape[0]
    is_hub = np.diff(graph.indptr) > _HUB * np.sqrt(n)
    if not is_hub.any():
        return list(_dissected(graph, np.arange(n)))
    ordinary = np.flatnonzero(~is_hub)
    groups = [*_dissected(_part(graph, ordinary), ordinary), np.flatnonzero(is_hub)]
    return [group for group in groups if group.size]


def _dissected(graph: Csr, states: Host) -> Iterator[Host]:
    """Groups of these states, in the order of their elimination. `graph` holds just these states."""
    if len(states) <= _BLOCK:
        yield states
        return
    report(f"Ordering {len(states):,} states for an elimination")
    visited = csgraph.breadth_first_order(graph, 0, return_predecessors=False)
    if len(visited) < len(states):
        parts, separator = _components(graph), states[:0]
    else:
        parts, separator = _halves(graph, far_state=visited[-1])
    if len(separator) > _WIDEST_SEPARATOR:
        raise _TooWide
    for part in parts:
        if len(part) > _BLOCK:
            yield from _dissected(_part(graph, part), states[part])
        elif len(part):
            yield states[part]
    if len(separator):
        yield states[separator]


def _components(graph: Csr) -> list[Host]:
    """The connected components. Small ones are packed together, up to a block's size."""
    component = csgraph.connected_components(graph, connection="strong")[1]
    size = np.bincount(component)
    is_small = size <= _BLOCK // 2
    pack = np.cumsum(size * is_small) // (_BLOCK // 2)
    part = np.where(is_small, pack, pack[-1] + 1 + np.arange(len(size)))[component]
    return np.split(np.argsort(part, kind="stable"), np.cumsum(np.bincount(part))[:-1])


def _halves(graph: Csr, far_state: int) -> tuple[list[Host], Host]:
    """Two halves and their separator: a breadth-first search's past, future and queue, at the best moment."""
    n = graph.shape[0]
    order, predecessor = csgraph.breadth_first_order(graph, far_state)
    place = np.empty(n, int)
    place[order] = np.arange(n)
    done = np.arange(int(_LEAST_HALF * n), int((1 - _LEAST_HALF) * n))
    reached = 1 + np.searchsorted(place[predecessor[order[1:]]], done)
    # The smallest separator for the size of the halves. With no second half, the first still shrinks.
    best = np.argmin((reached - done) / (done * (n - reached + 1.0)))
    first, separator, second = np.split(order, [done[best], reached[best]])
    return [first, second], separator


def _fronts(graph: Csr, groups: list[Host]) -> list[Front]:
    """`graph` is in the order of the groups. A front hands its boundary to the first front that is in it."""
    stops = np.cumsum([len(group) for group in groups])
    inherited: list[list[Host]] = [[] for _ in groups]
    fronts, entries = [], 0
    for number, stop in enumerate(stops.tolist()):
        start = stop - len(groups[number])
        neighbours = np.concatenate([graph.indices[graph.indptr[start] : graph.indptr[stop]], *inherited[number]])
        boundary = np.unique(neighbours[neighbours >= stop])
        if boundary.size:
            inherited[np.searchsorted(stops, boundary[0], side="right")].append(boundary)
        fronts.append(Front(start, stop, boundary))
        entries += (stop - start) * (stop - start + 2 * len(boundary))
        if entries > _MOST_ENTRIES or stop - start + len(boundary) > _WIDEST_FRONT:
            raise _TooWide
    return fronts
