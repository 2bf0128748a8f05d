"""The communities of a network: the cuts, moves and mergers of `refine`, under modularity."""

import numpy as np
from scipy import sparse

from .._arrays import Csr, Host
from .._backend import cpu
from .._chains.graph import connected_pieces
from .._chains.sparse import SparseChain
from .._chains.sparse_algebra import repeat_by_row
from .._core.nodes import Nodes
from .._core.partition import cluster_sums, renumbered
from .._refine.cuts import improved
from .._refine.flows.sparse import SparseFlow
from .._refine.mergers import KEPT_A_STEP, Mergers
from .._refine.moves import climb
from .._refine.objective import Objective, noise
from .._solvers.sparse.solver import SparseSolver

# With k given, a cluster counts by this power of its mass. At 1 small groups go unseen, and at 0 whiskers win.
_POWER_FOR_GIVEN_K = 0.25
# The solver sees each node with this many median edges more, which lead anywhere. That keeps u off the whiskers.
_EXTRA_EDGES = 2
# A round that gains less than this share of the objective ends the search.
_WORTHWHILE = 1e-4
# Halves do most of the work. Quarters then free the groups that are too small a part of a half to change sides.
_DEPTHS = (1, 2)
# A blind cut severs half of a cluster's links. One that severs this share, and so many times what chance would put
# between its sides, has found no bottleneck and cannot pay.
_THROUGH_NOISE = 0.3
_FAR_ABOVE_CHANCE = 4
# With k given, a component with less than this share of an even part of the weight is a stray.
_STRAY = 0.25


def communities_of(links: Csr, k: int | None, resolution: float) -> Host:
    """(n,) labels for a symmetric CSR array of weights. A node without an edge gets -1."""
    degree = links.sum(axis=1)
    component = renumbered(np.where(degree > 0, connected_pieces(links, np.zeros(len(degree), int)), -1)[None])[0]
    if k is None:
        search = _Search(links, Objective(1, resolution, may_empty=True))
        return search.run(component[None], None)[0]
    is_kept = _without_strays(component, degree, k)
    part = links if is_kept.all() else links[is_kept][:, is_kept]
    labels = np.full(len(degree), -1)
    search = _Search(part, Objective(_POWER_FOR_GIVEN_K, resolution, may_empty=False))
    labels[is_kept] = search.run(renumbered(component[None, is_kept]), k)[0]
    # Strays lower the modularity least in the lightest community.
    labels[~is_kept & (degree > 0)] = np.bincount(labels[is_kept], degree[is_kept]).argmin()
    return renumbered(labels[None])[0]


def _without_strays(component: Host, degree: Host, k: int) -> Host:
    """The nodes of the heavy components, and of as many others as k needs."""
    weight, size = np.bincount(component + 1, degree)[1:], np.bincount(component + 1)[1:]
    order = np.argsort(-weight, kind="stable")
    nodes_before = np.cumsum(size[order]) - size[order]
    is_heavy = weight[order] >= _STRAY * min(weight.sum() / k, weight.max())
    return np.isin(component, order[is_heavy | (nodes_before < k)])


def modularity_of(links: Csr, labels: Host, resolution: float) -> float:
    within = links.data[repeat_by_row(links, labels) == labels[links.indices]].sum()
    share = np.bincount(labels + 1, links.sum(axis=1)) / links.sum()
    return float(within / links.sum() - resolution * share @ share)


def walk_on(links: Csr) -> SparseChain:
    degree = links.sum(axis=1)
    matrix = sparse.csr_array(
        (links.data / repeat_by_row(links, degree), links.indices, links.indptr), shape=links.shape
    )
    return SparseChain(cpu("networks are searched on the CPU"), matrix, degree[None] > 0)


def _regularised(links: Csr) -> SparseChain:
    """Rows that lack a little, which goes to one more state. In any node, the dangling node fix spreads it evenly."""
    extra = _EXTRA_EDGES * np.median(links.data)
    rows = sparse.hstack([links, sparse.csr_array(np.full((links.shape[0], 1), extra))], format="csr")
    rows.resize((rows.shape[1], rows.shape[1]))
    return walk_on(rows)


def _halved(labels: Host, nodes: Nodes, side: Host) -> Host:
    sides = np.zeros(labels.shape, int)
    nodes.write(sides, side)
    return renumbered(np.where(labels < 0, -1, 2 * labels + sides))


class _Search:
    """From the components: cut every cluster, move nodes, merge, and repeat. Labels are (1, n)."""

    def __init__(self, links: Csr, objective: Objective) -> None:
        self._links, self._objective = links, objective
        self._flow = SparseFlow.of_network(walk_on(links), links)
        self._chain, self._solver = _regularised(links), SparseSolver(is_rough=True)
        self._vectors: dict[bytes, Host] = {}
        self._recent: list[list[bytes]] = []  # the clusters at each level of the last round
        # Edges come whole, so less than half an edge more than chance expects is no evidence for a merger.
        self._least_saving = max(float(links.data.min() / links.sum()), noise(self._flow)[0])

    def run(self, labels: Host, k: int | None) -> Host:
        while k is not None and labels.max() + 1 < k:
            labels = self._split(labels, is_optional=False)
        labels = self._connected(self._merged(labels, k), k)
        for depth in _DEPTHS:
            labels = self._rounds(labels, k, depth)
        return renumbered(labels)

    def _rounds(self, labels: Host, k: int | None, depth: int) -> Host:
        """Cut every cluster `depth` times over and merge again, while that gains."""
        cost = self._cost(labels)
        while True:
            trial = labels
            for _ in range(depth):
                trial = self._split(trial, is_optional=True)
                if trial is labels:
                    return labels
            trial = self._connected(self._merged(trial, k), k)
            gain = cost - self._cost(trial)
            if gain > 0:
                labels, cost = trial, cost - gain
            if gain <= _WORTHWHILE * abs(cost):
                return labels

    def _cost(self, labels: Host) -> float:
        """The objective, less what a merger has to save for each community."""
        return float(self._mergers(labels).cost()[0] - self._least_saving * labels.max())

    def _split(self, labels: Host, *, is_optional: bool) -> Host:
        is_large = np.bincount(labels[0] + 1)[1:] > 1
        if not is_large.any():
            return labels
        nodes, own = Nodes.where(labels, is_large), self._own(labels)
        side = self._sides(nodes)
        if is_optional:
            worthwhile = np.flatnonzero(~self._is_hopeless(nodes, side, own, self._own(_halved(labels, nodes, side))))
            if not worthwhile.size:
                return labels
            side, nodes = side[nodes.entries(worthwhile)], nodes.take(worthwhile)
        pairs = self._objective._replace(may_empty=False)
        return _halved(labels, nodes, improved(self._flow, nodes, side, pairs).side)

    def _own(self, labels: Host) -> Host:
        """Each node's link with its cluster."""
        return self._flow.links(np.zeros(1, int), labels, int(labels.max()) + 1).to(labels)

    def _is_hopeless(self, nodes: Nodes, side: Host, own: Host, own_half: Host) -> Host:
        """For each cluster, whether its cut runs through noise, where moves would go on for long and to no end."""
        severed, mass = nodes.total(nodes.read(own - own_half)), nodes.read(self._flow.mass)
        by_chance = 2 * self._objective.resolution * nodes.total(mass * side) * nodes.total(mass * (1 - side))
        return (severed > _THROUGH_NOISE * nodes.total(nodes.read(own))) & (severed > _FAR_ABOVE_CHANCE * by_chance)

    def _sides(self, nodes: Nodes) -> Host:
        """By the signs of u. A cluster that has not changed since the last round is not solved again."""
        keys = [states.tobytes() for states in np.split(nodes.states, nodes.start[1:])]
        new = np.flatnonzero([key not in self._vectors for key in keys])
        if new.size:
            unsolved = nodes.take(new)
            u = self._solver(self._chain, unsolved, np.full(len(new), np.inf)).u
            self._vectors |= zip((keys[j] for j in new), np.split(u, unsolved.start[1:]), strict=True)
        self._recent = [*self._recent, keys][-max(_DEPTHS) :]
        self._vectors = {key: self._vectors[key] for level in self._recent for key in level}
        u = np.concatenate([self._vectors[key] for key in keys])
        side = (u < 0).astype(np.int8)
        # Where u has one sign, its first node begins the other side.
        is_uncut = nodes.total(u < 0) % nodes.size == 0
        side[nodes.start[is_uncut]] ^= 1
        return side

    def _moved(self, labels: Host) -> Host:
        return renumbered(climb(self._flow, np.zeros(1, int), labels, objective=self._objective)[0])

    def _mergers(self, labels: Host) -> Mergers:
        return Mergers(self._flow, np.zeros(1, int), labels, self._objective, all_pairs=False)

    def _merged(self, labels: Host, k: int | None) -> Host:
        """Merge while that gains, or down to k. Nodes move before and after."""
        if k is None:
            return self._moved(self._while_gaining(self._moved(labels)))
        while (surplus := labels.max() + 1 - k) > 0:
            mergers = self._mergers(self._moved(labels))
            goal = k + int(KEPT_A_STEP * surplus)
            mergers.merge_down_to(np.array([goal]))
            if mergers.counts[0] > goal:
                return self._without_links(mergers.labels, k)
            labels = mergers.labels
        return self._moved(labels)

    def _while_gaining(self, labels: Host) -> Host:
        mergers = self._mergers(labels)
        mergers.merge_while_saving(self._least_saving)
        return mergers.labels

    def _without_links(self, labels: Host, k: int) -> Host:
        """More whole components than k: the heaviest first, each joins the lightest community so far."""
        mass = cluster_sums(labels, self._flow.mass, int(labels.max()) + 1)[0]
        community, load = np.zeros(len(mass), int), np.zeros(k)
        for component in np.argsort(-mass, kind="stable"):
            community[component] = load.argmin()
            load[community[component]] += mass[component]
        return community[labels]

    def _connected(self, labels: Host, k: int | None) -> Host:
        """A piece that moves have cut off becomes a community, or with k given joins a neighbour."""
        pieces = renumbered(np.where(labels < 0, -1, connected_pieces(self._links, labels[0])))
        if pieces.max() == labels.max():
            return labels
        if k is None:
            return self._while_gaining(pieces)
        mergers = self._mergers(pieces)
        mergers.merge_down_to(np.array([k]))
        return mergers.labels if mergers.counts[0] == k else labels
