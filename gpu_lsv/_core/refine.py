"""Moves states between clusters to raise one objective: the sum of the diagonal of W_π.

A cluster's diagonal entry is 1 − cut/mass, where its mass is its stationary probability and its cut
is the stationary flow out of it. The code lowers the sum of cut/mass, which keeps its digits when
the clusters are nearly closed. The backend computes the flows; the choices are made on the host.
"""

from typing import NamedTuple

import numpy as np

from .._backend import Host
from .._chains.nodes import Nodes, rank_within
from .._chains.protocol import Flow, Links
from .forest import cluster_sums, renumbered

# A smaller change of the objective cannot be told from rounding.
NOISE = 1e-14


class _Survey(NamedTuple):
    cost: Host  # (B, k) cut/mass of each cluster; 0 for an empty one
    size: Host  # (B, k)
    target: Host  # (B, n) the cluster that each state had best move to
    gain: Host  # (B, n) what that move alone would gain


def _survey(flow: Flow, links: Links, samples: Host, labels: Host, k: int, in_pairs: bool) -> _Survey:
    """Price the partition and every single move. `in_pairs` allows only moves between clusters 2j and 2j + 1."""
    mass, degree, own = flow.mass[samples], flow.degree[samples], links.to(labels)
    cut, weight = cluster_sums(labels, degree - own, k), cluster_sums(labels, mass, k)
    size = cluster_sums(labels, None, k)
    cost = cut / np.where(size > 0, weight, 1)
    other, link = (labels[:, None] ^ 1, links.to(labels ^ 1)[:, None]) if in_pairs else links.candidates()
    rows = np.arange(len(samples))[:, None]
    home, away = rows * k + labels, rows[:, :, None] * k + other
    with np.errstate(all="ignore"):
        left = weight.take(home) - mass
        leaving = cost.take(home) - (cut.take(home) - degree + 2 * own) / left
        joining = (cut.take(away) + degree[:, None] - 2 * link) / (weight.take(away) + mass[:, None])
        joining = np.where((link > 0) & (other != labels[:, None]), joining - cost.take(away), np.inf)
        movable = (labels >= 0) & (size.take(home) > 1) & (left > 0)
        gain = np.where(movable, leaving - joining.min(axis=1), -np.inf)
    if in_pairs:
        return _Survey(cost, size, labels ^ 1, gain)
    best = joining.argmin(axis=1)[:, None]
    return _Survey(cost, size, np.take_along_axis(np.broadcast_to(other, link.shape), best, axis=1)[:, 0], gain)


def climb(flow: Flow, samples: Host, labels: Host, *, in_pairs: bool = False) -> Host:
    """Move states until no single move gains. Labels are (len(samples), n).

    Each group (a pair of clusters, or a whole chain) tries all its gainful moves at once. If
    together they lose or empty a cluster, it tries the better half. The objective rises with every
    step that is kept, so the climb ends.
    """
    labels = labels.copy()
    k = int(labels.max()) + 1
    span = 2 if in_pairs else k
    count, n = labels.shape
    groups = k // span

    def totals(found: _Survey) -> tuple[Host, Host]:
        return found.cost.reshape(-1, span).sum(axis=1), (found.size > 0).reshape(-1, span).sum(axis=1)

    links = flow.links(samples, labels, k)
    found = _survey(flow, links, samples, labels, k, in_pairs)
    (cost, filled), target, gain = totals(found), found.target, found.gain
    group_of = np.arange(count)[:, None] * groups + np.maximum(labels, 0) // span
    quota = np.full(count * groups, n)
    while True:
        row, state = np.nonzero((gain > NOISE) & (quota[group_of] > 0))
        if not row.size:
            return labels
        group = group_of[row, state]
        allowed = rank_within(group, -gain[row, state]) < quota[group]
        row, state, group = row[allowed], state[allowed], group[allowed]
        trial = labels.copy()
        trial[row, state] = target[row, state]
        rows = np.unique(row)
        found = _survey(flow, links.relabelled(rows, trial[rows]), samples[rows], trial[rows], k, in_pairs)
        surveyed = (rows[:, None] * groups + np.arange(groups)).ravel()
        new_cost, new_filled = totals(found)
        tried = np.bincount(group, minlength=len(quota))
        better = np.zeros(len(quota), bool)
        better[surveyed] = (new_cost < cost[surveyed] - NOISE / 2) & (new_filled == filled[surveyed])
        cost[better] = new_cost[better[surveyed]]
        quota = np.where(better, np.minimum(2 * quota, n), np.where(tried > 0, tried // 2, quota))
        kept = better[group_of[rows]]
        for array, new in ((labels, trial[rows]), (target, found.target), (gain, found.gain)):
            array[rows] = np.where(kept, new, array[rows])


def repair_cuts(flow: Flow, nodes: Nodes, side: Host) -> Host:
    """Give a side to every state of the nodes, and then improve each cut on its own. `side` is flat."""
    samples, row = np.unique(nodes.sample, return_inverse=True)
    cells = row[nodes.owner], nodes.states
    first = np.full((len(samples), flow.mass.shape[1]), -1)
    first[cells] = 2 * rank_within(nodes.sample, np.arange(len(nodes)))[nodes.owner]
    labels = first.copy()
    labels[cells] = np.where(side < 0, -1, first[cells] + side)
    # States with u = 0 join the side that they exchange more flow with, nearest states first.
    while (waiting := (first >= 0) & (labels < 0)).any():
        links = flow.links(samples, labels, int(first.max()) + 2)
        to_first, to_second = links.to(first), links.to(first + 1)
        reached = waiting & (to_first + to_second > 0)
        labels = np.where(reached if reached.any() else waiting, first + (to_second > to_first), labels)
    return (climb(flow, samples, labels, in_pairs=True)[cells] & 1).astype(np.int8)


def repair_partition(flow: Flow, labels: Host) -> Host:
    """Improve whole partitions (B, n), now with moves between any two clusters."""
    return renumbered(climb(flow, np.arange(len(labels)), labels))
