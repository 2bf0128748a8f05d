"""Moves states between clusters to raise one objective: the sum of the diagonal of W_π.

A cluster's diagonal entry is 1 − cut/mass, where its mass is its stationary probability and its cut
is the stationary flow out of it. The code lowers the sum of cut/mass, which keeps its digits when
the clusters are nearly closed. The backend computes the flows; the choices are made on the host.
"""

from typing import NamedTuple

import numpy as np

from .._backend import Host
from .._chains.nodes import rank_within
from .._chains.protocol import RESTART, Flow, Links
from .forest import cluster_sums

# A smaller change of the objective could be due to the restarts alone.
NOISE = 10 * RESTART


class Survey(NamedTuple):
    cost: Host  # (B, k) cut/mass of each cluster; 0 for an empty one
    size: Host  # (B, k)
    target: Host  # (B, n) the cluster that each state had best move to
    gain: Host  # (B, n) what that move alone would gain
    own: Host  # (B, n) each state's link with its own cluster


def survey(flow: Flow, samples: Host, labels: Host, k: int, own: Host, other: Host, link: Host) -> Survey:
    """Price the partition, and each state's move to each `other` cluster (B, c, n), with which it has this `link`."""
    mass, degree = flow.mass[samples], flow.degree[samples]
    cut, weight = cluster_sums(labels, degree - own, k), cluster_sums(labels, mass, k)
    size = cluster_sums(labels, None, k)
    cost = cut / np.where(size > 0, weight, 1)
    rows = np.arange(len(samples))[:, None]
    home, away = rows * k + labels, rows[:, :, None] * k + other
    with np.errstate(all="ignore"):
        left = weight.take(home) - mass
        leaving = cost.take(home) - (cut.take(home) - degree + 2 * own) / left
        joining = (cut.take(away) + degree[:, None] - 2 * link) / (weight.take(away) + mass[:, None])
        joining = np.where((link > 0) & (other != labels[:, None]), joining - cost.take(away), np.inf)
        movable = (labels >= 0) & (size.take(home) > 1) & (left > 0)
        gain = np.where(movable, leaving - joining.min(axis=1), -np.inf)
    if other.shape[1] > 1:
        other = np.take_along_axis(np.broadcast_to(other, joining.shape), joining.argmin(axis=1)[:, None], axis=1)
    return Survey(cost, size, np.broadcast_to(other[:, 0], labels.shape).copy(), gain, own)


def climb(flow: Flow, samples: Host, labels: Host, paired: Host | None = None) -> tuple[Host, Host]:
    """Move states until no single move gains. Returns the labels and each state's link with its cluster.

    All arrays are (len(samples), n). With `paired`, as in `Flow.links`, states move only between partners.

    Each group (a pair of clusters, or a whole chain) tries all its gainful moves at once. If
    together they lose or empty a cluster, it tries the better half. The objective rises with every
    step that is kept, so the climb ends.
    """
    labels = labels.copy()
    k = int(labels.max()) + 1
    span = k if paired is None else 2
    count, n = labels.shape
    groups = k // span

    def totals(found: Survey) -> tuple[Host, Host]:
        return found.cost.reshape(-1, span).sum(axis=1), (found.size > 0).reshape(-1, span).sum(axis=1)

    def price(links: Links, samples: Host, labels: Host) -> Survey:
        moves = links.candidates() if paired is None else (labels[:, None] ^ 1, links.to(labels ^ 1)[:, None])
        return survey(flow, samples, labels, k, links.to(labels), *moves)

    links = flow.links(samples, labels, k, paired)
    found = price(links, samples, labels)
    (cost, filled), target, gain, own = totals(found), found.target, found.gain, found.own
    group_of = np.arange(count)[:, None] * groups + np.maximum(labels, 0) // span
    quota = np.full(count * groups, n)
    while True:
        row, state = np.nonzero((gain > NOISE) & (quota[group_of] > 0))
        if not row.size:
            return labels, own
        group = group_of[row, state]
        allowed = rank_within(group, -gain[row, state]) < quota[group]
        row, state, group = row[allowed], state[allowed], group[allowed]
        trial = labels.copy()
        trial[row, state] = target[row, state]
        rows = np.unique(row)
        found = price(links.relabelled(rows, trial[rows]), samples[rows], trial[rows])
        surveyed = (rows[:, None] * groups + np.arange(groups)).ravel()
        new_cost, new_filled = totals(found)
        tried = np.bincount(group, minlength=len(quota))
        better = np.zeros(len(quota), bool)
        better[surveyed] = (new_cost < cost[surveyed] - NOISE / 2) & (new_filled == filled[surveyed])
        cost[better] = new_cost[better[surveyed]]
        quota = np.where(better, np.minimum(2 * quota, n), np.where(tried > 0, tried // 2, quota))
        kept = better[group_of[rows]]
        for array, new in ((labels, trial[rows]), (target, found.target), (gain, found.gain), (own, found.own)):
            array[rows] = np.where(kept, new, array[rows])
