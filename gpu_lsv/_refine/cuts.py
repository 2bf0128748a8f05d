"""Repairs each sign cut by itself, before it is made."""

from typing import NamedTuple

import numpy as np

from .._arrays import Host
from .._core.nodes import Nodes, rank_within
from .._core.signs import sign_cut
from .adoption import with_every_state
from .flows.protocol import Flow
from .moves import climb
from .objective import noise

# A cut between true clusters costs about σ. One that costs this many times more has probably sliced a
# heavy cluster on which u ≈ 0, and single moves cannot cross that plateau.
_POOR = 2.0


class RepairedCut:
    """A `Cut` for a tree that grows on the chains of this flow."""

    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self._own = flow.linked.copy()
        """(B, n) each state's link with its side of the last cut that was tried on it."""

    def __call__(self, nodes: Nodes, sigma: Host, u: Host) -> Host:
        side, own = repair_cuts(self._flow, nodes, sigma, u, nodes.read(self._own))
        nodes.write(self._own, own)
        return side


class _Sides(NamedTuple):
    side: Host  # flat
    own: Host  # flat: each state's link with its side


def repair_cuts(flow: Flow, nodes: Nodes, sigma: Host, u: Host, linked: Host) -> _Sides:
    """Cut by the signs of u, give a side to every state, and improve. `linked` is each state's link with its node."""
    side, own = improved(flow, nodes, sign_cut(nodes, sigma, u))
    poor = np.flatnonzero(_cost(flow, nodes, side, linked - own) > _POOR * sigma + noise(flow)[nodes.sample])
    if poor.size:
        flat = nodes.entries(poor)
        side[flat], own[flat] = _or_swept(flow, nodes.take(poor), u[flat], linked[flat], _Sides(side[flat], own[flat]))
    return _Sides(side, own)


def _or_swept(flow: Flow, nodes: Nodes, u: Host, linked: Host, present: _Sides) -> _Sides:
    """Try again from the best threshold of u, and keep the cheaper cut of each node."""
    swept = improved(flow, nodes, _best_threshold(flow, nodes, u, linked))
    degree = nodes.read(flow.degree)
    present_cost = _cost(flow, nodes, present.side, degree - present.own)
    swept_cost = _cost(flow, nodes, swept.side, degree - swept.own)
    taken = (swept_cost < present_cost - noise(flow)[nodes.sample])[nodes.owner]
    return _Sides(np.where(taken, swept.side, present.side), np.where(taken, swept.own, present.own))


def _cost(flow: Flow, nodes: Nodes, side: Host, lost: Host) -> Host:
    """(N,) the `lost` flow of each side over its mass, summed over both sides."""
    half, count = 2 * nodes.owner + side, 2 * len(nodes)
    by_side = np.bincount(half, lost, count) / np.bincount(half, nodes.read(flow.mass), count)
    return by_side[::2] + by_side[1::2]


class _Rows:
    """Lays flat arrays out by state, with one row for each chain that has any of the nodes."""

    def __init__(self, flow: Flow, nodes: Nodes) -> None:
        self.samples = np.bincount(nodes.sample).nonzero()[0]
        self._cells = nodes.each_state(flow.mass.shape[1] * self.samples.searchsorted(nodes.sample)) + nodes.states
        self._shape = len(self.samples), flow.mass.shape[1]

    def spread(self, flat: Host, elsewhere: int) -> Host:
        rows = np.full(self._shape, elsewhere, flat.dtype)
        rows.ravel()[self._cells] = flat
        return rows

    def flat(self, rows: Host) -> Host:
        return rows.take(self._cells)


def improved(flow: Flow, nodes: Nodes, side: Host) -> _Sides:
    """The j-th node of a chain gets the labels 2j and 2j + 1, and its states move between those two."""
    rows = _Rows(flow, nodes)
    first_label = nodes.first_labels()
    labels = rows.spread(np.where(side < 0, -1, first_label + side), -1)
    if side.min() < 0:
        labels = with_every_state(flow, rows.samples, labels, rows.spread(first_label, -1))
    labels, own = climb(flow, rows.samples, labels, in_pairs=True)
    return _Sides((rows.flat(labels) - first_label).astype(np.int8), rows.flat(own))


def _best_threshold(flow: Flow, nodes: Nodes, u: Host, linked: Host) -> Host:
    """Flat: the sides of the cheapest cut of the form u > t."""
    rank = rank_within(nodes.owner, -u)
    earlier = _link_with_earlier(flow, nodes, rank)
    degree = nodes.read(flow.degree)
    order, width = np.argsort(nodes.start[nodes.owner] + rank), int(nodes.size.max())
    # (N, width) in the order of u: each state's mass, and what it adds to the cut of either side.
    mass = nodes.padded(nodes.read(flow.mass)[order], width)
    adds_to_first = nodes.padded((degree - 2 * earlier)[order], width)
    adds_to_second = nodes.padded((degree - 2 * (linked - earlier))[order], width)
    # Each side is summed from its own end, so that a light one keeps its digits.
    first_cost = _running_cost(adds_to_first, mass)
    second_cost = _running_cost(adds_to_second[:, ::-1], mass[:, ::-1])[:, ::-1]
    cost = np.where(nodes.inside(width)[:, 1:], first_cost[:, :-1] + second_cost[:, 1:], np.inf)
    last_of_first = cost.argmin(axis=1)
    return (rank > last_of_first[nodes.owner]).astype(np.int8)


def _link_with_earlier(flow: Flow, nodes: Nodes, rank: Host) -> Host:
    """Flat: each state's link with the states of its node that have a lower rank."""
    rows = _Rows(flow, nodes)
    place = rank_within(nodes.sample[nodes.owner], nodes.start[nodes.owner] + rank)
    return rows.flat(flow.below(rows.samples, rows.spread(place, -1), rows.spread(place - rank, 0)))


def _running_cost(cut: Host, mass: Host) -> Host:
    with np.errstate(invalid="ignore"):
        return cut.cumsum(axis=1) / mass.cumsum(axis=1)
