"""Brings a partition to a given number of communities, by the paper's cuts and by mergers."""

import numpy as np
from scipy import sparse

from .._arrays import Host
from .._core.nodes import Nodes
from .._solvers.sparse.solver import SparseSolver
from .._threads import one_blas_thread
from .levels import Levels, common_groups, of_groups
from .steps import Goal, Graph, compact, contracted, pieces_of, walk_on

# If another search keeps less than this share of the weight within the communities, they are too faint for moves.
# The singular vectors of whole components may still find them.
_AGREEMENT = 0.8
# The solver sees each node with this many median edges more, which lead anywhere. That keeps u off the whiskers.
_EXTRA_EDGES = 2
# A blind cut severs half of a community's links. One that severs this share, and so many times what chance would put
# between its sides, has found no bottleneck and cannot pay.
_THROUGH_NOISE = 0.3
_FAR_ABOVE_CHANCE = 4
# Between two rounds of moves, the communities that are too many shrink to this share of them.
_KEPT_A_STEP = 0.6
# Of so many mergers that are due, one more is tried at once. The last few are made strictly best first.
_AT_ONCE = 8
# A round of cuts and mergers that gains less than this share of the objective is the last.
_WORTHWHILE = 1e-2
_MOST_ROUNDS = 8


def with_count(graph: Graph, k: int, levels: Levels, goal: Goal) -> Host:
    """From the best start, each round cuts every community and merges down to k again."""
    starts = [levels.by_agreement(graph)]
    if _are_faint(graph, starts[0], levels):
        starts.append(pieces_of(graph, np.zeros(graph.n, int)))
    found = [_reduced(graph, _with_at_least(graph, start, k, levels, goal), k, levels, goal) for start in starts]
    labels = max(found, key=lambda labels: goal.value(graph, labels))
    for _ in range(_MOST_ROUNDS):
        halves = _without_hopeless(graph, labels, _halved(graph, labels), goal)
        if halves.max() + 1 == k:
            break
        trial, before = _reduced(graph, halves, k, levels, goal), goal.value(graph, labels)
        gain = goal.value(graph, trial) - before
        labels = trial if gain > 0 else labels
        if gain <= _WORTHWHILE * abs(before):
            break
    return labels


def _are_faint(graph: Graph, labels: Host, levels: Levels) -> bool:
    share_within = Goal(resolution=0).value
    agreed = common_groups([labels, levels.descent(graph)])
    return share_within(graph, agreed) < _AGREEMENT * share_within(graph, labels)


def _with_at_least(graph: Graph, labels: Host, k: int, levels: Levels, goal: Goal) -> Host:
    while labels.max() + 1 < k:
        labels = levels.moved(graph, _halved(graph, labels), goal)
    return labels


def _halved(graph: Graph, labels: Host) -> Host:
    """Each community of several nodes is cut by the signs of its left singular vector."""
    nodes = Nodes.where(labels[None], np.bincount(labels) > 1)
    if not len(nodes):
        return labels
    # One more state takes the extra edges. It is in no community, so the dangling node fix spreads them evenly.
    extra = sparse.csr_array(np.full((graph.n, 1), _EXTRA_EDGES * np.median(graph.weights)))
    rows = sparse.hstack([graph.links, extra], format="csr")
    rows.resize((graph.n + 1, graph.n + 1))
    with one_blas_thread():
        is_negative = SparseSolver(is_rough=True)(walk_on(rows), nodes, np.full(len(nodes), np.inf)).u < 0
    # Where u has one sign, its first node begins the other side.
    is_negative[nodes.start[nodes.total(is_negative) % nodes.size == 0]] ^= True
    halves = 2 * labels
    halves[nodes.states] += is_negative
    return compact(halves)


def _without_hopeless(graph: Graph, labels: Host, halves: Host, goal: Goal) -> Host:
    """Undo the cuts that run through noise, where moves would go on for long and to no end."""
    parts, whole = contracted(graph, halves), of_groups(labels, halves)
    inner = contracted(parts, whole).links.diagonal()
    severed = inner - np.bincount(whole, parts.links.diagonal())
    by_chance = goal.resolution * (np.bincount(whole, parts.mass) ** 2 - np.bincount(whole, parts.mass**2))
    is_hopeless = (severed > _THROUGH_NOISE * inner) & (severed > _FAR_ABOVE_CHANCE * by_chance)
    return compact(np.where(is_hopeless[labels], labels, len(inner) + halves))


def _reduced(graph: Graph, labels: Host, k: int, levels: Levels, goal: Goal) -> Host:
    """Mergers and moves take turns. A piece that the moves have cut off then joins a neighbour."""
    while (surplus := labels.max() + 1 - k) > 0:
        labels = _merged(graph, levels.moved(graph, labels, goal), k + int(_KEPT_A_STEP * surplus), goal)
    labels = levels.cycle(graph, levels.moved(graph, labels, goal), goal)
    return _merged(graph, pieces_of(graph, labels), k, goal)


def _merged(graph: Graph, labels: Host, k: int, goal: Goal) -> Host:
    """Down to k communities. Only linked ones merge, as long as there are any."""
    graph, becomes = contracted(graph, labels), np.arange(labels.max() + 1, dtype=np.int32)
    while graph.n > k:
        pairs = _best_pairs(graph, 1 + (graph.n - k) // _AT_ONCE, goal)
        groups = _joined(pairs, graph.n) if pairs else _evenly_loaded(graph.mass, k)
        graph, becomes = contracted(graph, groups), groups[becomes]
    return becomes[labels]


def _best_pairs(graph: Graph, most: int, goal: Goal) -> list[list[int]]:
    """The linked pairs of nodes whose merger gains most, best first."""
    sources = np.repeat(np.arange(graph.n), np.diff(graph.starts))
    is_once = sources < graph.ends
    pairs, inner = np.column_stack([sources[is_once], graph.ends[is_once]]), graph.links.diagonal()
    together = goal.worth(inner[pairs].sum(axis=1) + 2 * graph.weights[is_once], graph.mass[pairs].sum(axis=1))
    apart = goal.worth(inner, graph.mass)[pairs].sum(axis=1)
    return pairs[np.argsort(apart - together, kind="stable")[:most]].tolist()


def _joined(pairs: list[list[int]], n: int) -> Host:
    """A pair has to wait if one of its nodes is in a better one."""
    groups, taken = np.arange(n), set[int]()
    for first, second in pairs:
        if taken.isdisjoint((first, second)):
            groups[second] = first
        taken.update((first, second))
    return compact(groups)


def _evenly_loaded(mass: Host, k: int) -> Host:
    """More whole components than k: the heaviest first, each joins the lightest community so far."""
    groups, load = np.zeros(len(mass), np.int32), np.zeros(k)
    for component in np.argsort(-mass, kind="stable"):
        groups[component] = load.argmin()
        load[groups[component]] += mass[component]
    return groups
