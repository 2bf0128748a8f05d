"""What `refine` does: it repairs each cut, and then the whole partition, by the objective of moves.py."""

import numpy as np

from .._backend import Host
from .._chains.nodes import Nodes, rank_within
from .._chains.protocol import Flow
from .forest import cluster_sums, renumbered
from .moves import NOISE, climb, survey

# A cut between true clusters costs about σ. One that costs this many times more has probably sliced a
# heavy cluster on which u ≈ 0, and single moves cannot cross that plateau.
_POOR = 2.0
_FEW_CLUSTERS = 8
_RARE = 1e-10  # of a cluster's mass
_SETTLING_ROUNDS = 10


def repair_cuts(flow: Flow, nodes: Nodes, sigma: Host, u: Host, side: Host, linked: Host) -> tuple[Host, Host]:
    """Give a side to every state of the nodes, and then improve each cut by itself.

    `linked` is each state's link with its node. Returns the sides, and each state's link with its
    side. All but `sigma` are flat.
    """
    side, own = _improved(flow, nodes, side, linked)
    (poor,) = np.nonzero(_cost(flow, nodes, side, linked - own) > _POOR * sigma + NOISE)
    if poor.size:
        flat, nodes = nodes.entries(poor), nodes.take(poor)
        swept, its_own = _improved(flow, nodes, _best_threshold(flow, nodes, u[flat], linked[flat]), linked[flat])
        degree = flow.degree[nodes.cells]
        better = (
            _cost(flow, nodes, swept, degree - its_own) < _cost(flow, nodes, side[flat], degree - own[flat]) - NOISE
        )
        taken = better[nodes.owner]
        side[flat[taken]], own[flat[taken]] = swept[taken], its_own[taken]
    return side, own


def _cost(flow: Flow, nodes: Nodes, side: Host, lost: Host) -> Host:
    """(N,) the `lost` flow of each side over its mass, summed over both sides."""
    mass = flow.mass[nodes.cells]
    return np.sum([nodes.total(lost * (side == each)) / nodes.total(mass * (side == each)) for each in (0, 1)], axis=0)


def _spread(flow: Flow, nodes: Nodes) -> tuple[Host, tuple[Host, Host], Host]:
    """The chains that have these nodes, the nodes' cells in arrays of just those, and such an array of -1."""
    samples, row = np.unique(nodes.sample, return_inverse=True)
    return samples, (row[nodes.owner], nodes.states), np.full((len(samples), flow.mass.shape[1]), -1)


def _improved(flow: Flow, nodes: Nodes, side: Host, linked: Host) -> tuple[Host, Host]:
    samples, cells, first = _spread(flow, nodes)
    first[cells] = 2 * rank_within(nodes.sample, np.arange(len(nodes)))[nodes.owner]
    labels = first.copy()
    labels[cells] = np.where(side < 0, -1, first[cells] + side)
    # States with u = 0 join the side that they exchange more flow with, nearest states first.
    while (waiting := (first >= 0) & (labels < 0)).any():
        links = flow.links(samples, labels, int(first.max()) + 2)
        to_first, to_second = links.to(first), links.to(first + 1)
        reached = waiting & (to_first + to_second > 0)
        labels = np.where(reached if reached.any() else waiting, first + (to_second > to_first), labels)
    paired = np.zeros(labels.shape)
    paired[cells] = linked
    labels, own = climb(flow, samples, labels, paired)
    return (labels[cells] & 1).astype(np.int8), own[cells]


def _best_threshold(flow: Flow, nodes: Nodes, u: Host, linked: Host) -> Host:
    """Flat: the sides of the cheapest cut of the form u > t."""
    samples, cells, place = _spread(flow, nodes)
    rank = rank_within(nodes.owner, -u)
    first = np.zeros_like(place)
    place[cells] = rank_within(nodes.sample[nodes.owner], nodes.start[nodes.owner] + rank)
    first[cells] = place[cells] - rank
    before = flow.below(samples, place, first)[cells]
    order, width = np.argsort(nodes.start[nodes.owner] + rank), int(nodes.size.max())
    degree = flow.degree[nodes.cells]
    mass, joins_first, joins_second = (
        nodes.padded(each[order], width)
        for each in (flow.mass[nodes.cells], degree - 2 * before, degree - 2 * (linked - before))
    )
    # Each side is summed from its own end, so that a light one keeps its digits.
    with np.errstate(invalid="ignore"):
        head = np.cumsum(joins_first, axis=1) / np.cumsum(mass, axis=1)
        tail = (np.cumsum(joins_second[:, ::-1], axis=1) / np.cumsum(mass[:, ::-1], axis=1))[:, ::-1]
    best = np.argmin(np.where(nodes.inside(width)[:, 1:], head[:, :-1] + tail[:, 1:], np.inf), axis=1)
    return (rank > best[nodes.owner]).astype(np.int8)


def repair_partition(flow: Flow, labels: Host, own: Host | None = None) -> Host:
    """Improve whole partitions (B, n), now with moves between any two clusters.

    Given each state's link with its `own` cluster, it first supposes that all the rest goes to any one
    other. A chain in which even that gains nothing needs no pass over its matrix.
    """
    labels, samples, k = labels.copy(), np.arange(len(labels)), int(labels.max()) + 1
    if own is not None and k <= _FEW_CLUSTERS:
        hoped = survey(flow, samples, labels, k, own, np.arange(k)[None, :, None], (flow.linked - own)[:, None])
        samples = samples[np.any(hoped.gain > NOISE, axis=1)]
    if samples.size:
        labels[samples] = climb(flow, samples, labels[samples])[0]
    return renumbered(_settle_rare_states(flow, labels, k))


def _settle_rare_states(flow: Flow, labels: Host, k: int) -> Host:
    """A state too rare for the objective to notice moves to a cluster with which it has twice its present link."""
    weight = cluster_sums(labels, flow.mass, k)
    for _ in range(_SETTLING_ROUNDS):
        rare = (labels >= 0) & (flow.mass < _RARE * np.take_along_axis(weight, labels, axis=1))
        if not (samples := np.flatnonzero(rare.any(axis=1))).size:
            break
        links = flow.links(samples, labels[samples], k)
        other, link = links.candidates()
        target = np.take_along_axis(np.broadcast_to(other, link.shape), link.argmax(axis=1)[:, None], axis=1)[:, 0]
        moves = rare[samples] & (link.max(axis=1) > 2 * links.to(labels[samples]))
        moves &= flow.mass[samples] < _RARE * np.take_along_axis(weight[samples], target, axis=1)
        if not moves.any():
            break
        labels[samples] = np.where(moves, target, labels[samples])
    return labels
