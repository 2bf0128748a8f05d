"""With the number of clusters given: trade whole clusters, which single-state moves cannot do."""

import numpy as np

from .._arrays import Host
from .._core.bisection import NO_LIMIT
from .._core.nodes import Nodes
from .._core.partition import cluster_sums, renumbered
from .._core.signs import oriented
from .._solvers.interface import Solver
from .cuts import repair_cuts
from .flows.protocol import Flow
from .mergers import KEPT_A_STEP, Mergers
from .moves import climb
from .objective import METASTABILITY, Objective, noise
from .partition import repair_partition

# The search holds a k × k table and merges one pair at a time.
_MOST_CLUSTERS = 200
# A cut costs about σ, so one that costs this many times what a merger saves is not worth finding.
_REACH = 4.0


def regroup(solver: Solver, flow: Flow, labels: Host, objective: Objective = METASTABILITY) -> Host:
    """Split the clusters further, merge back to as many as before, and repeat while the cost falls."""
    labels, k = labels.copy(), labels.max(axis=1) + 1
    samples = np.flatnonzero((k > 1) & (k <= _MOST_CLUSTERS))
    if not samples.size:
        return labels
    cost, best_saving = _prices(flow, samples, labels[samples], objective)
    while samples.size:
        limit = np.where(best_saving > noise(flow)[samples], _REACH * best_saving, NO_LIMIT)
        trial = split_all(solver, flow, samples, labels[samples], limit)
        trial = merged_down(flow, samples, trial, k[samples], objective)
        new_cost, best_saving = _prices(flow, samples, trial, objective)
        better = new_cost < cost - noise(flow)[samples]
        samples, cost, best_saving = samples[better], new_cost[better], best_saving[better]
        labels[samples] = trial[better]
    return repair_partition(flow, labels, objective)


def _prices(flow: Flow, samples: Host, labels: Host, objective: Objective) -> tuple[Host, Host]:
    """Each partition's cost, and the most that one merger would save."""
    mergers = Mergers(flow, samples, labels, objective)
    return mergers.cost(), mergers.best_saving()


def merged_down(flow: Flow, samples: Host, labels: Host, k: Host, objective: Objective) -> Host:
    """Merge the best pair until k (R,) clusters are left, and let states move after every few mergers."""
    labels = labels.copy()
    while (rows := np.flatnonzero(labels.max(axis=1) >= k)).size:
        moved = climb(flow, samples[rows], labels[rows], objective=objective)[0]
        mergers = Mergers(flow, samples[rows], moved, objective)
        mergers.merge_down_to(k[rows] + (KEPT_A_STEP * (mergers.counts - k[rows])).astype(int))
        labels[rows] = mergers.labels
    return climb(flow, samples, labels, objective=objective)[0]


def split_all(solver: Solver, flow: Flow, samples: Host, labels: Host, limit: Host) -> Host:
    """Cut in two every cluster whose σ is within its chain's limit."""
    k = int(labels.max()) + 1
    node_of = np.full(flow.chains.visited.shape, -1)
    node_of[samples] = np.where(labels < 0, -1, labels + k * np.arange(len(samples))[:, None])
    asked = ((cluster_sums(labels, None, k) > 1) & (limit[:, None] >= 0)).ravel()
    if not asked.any():
        return labels
    nodes, limits = Nodes.where(node_of, asked), np.repeat(limit, k)[asked]
    sigma, u = solver(flow.chains, nodes, limits)
    within = np.flatnonzero(sigma <= limits)
    if not within.size:
        return labels
    u, nodes = u[nodes.entries(within)], nodes.take(within)
    own, side = np.zeros(node_of.shape), np.zeros(node_of.shape, int)
    own[samples] = flow.links(samples, labels, k).to(labels)
    nodes.write(side, repair_cuts(flow, nodes, sigma[within], oriented(nodes, u), nodes.read(own)).side)
    return renumbered(labels + k * side[samples])
