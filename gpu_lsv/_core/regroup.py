"""With the number of clusters given: trade whole clusters, which single-state moves cannot do."""

import numpy as np

from .._backend import Host
from .._chains.nodes import Nodes
from .._chains.protocol import Chains, Flow
from .._solvers.interface import Solver
from .bisection import sign_cut
from .forest import cluster_sums, renumbered
from .moves import NOISE, climb
from .repair import repair_cuts, repair_partition

# The search holds a k × k table and merges one pair at a time.
_MOST_CLUSTERS = 200
# A cut costs about σ, so one that costs this many times what a merger saves is not worth finding.
_REACH = 4.0


def regroup(chains: Chains, solver: Solver, flow: Flow, labels: Host) -> Host:
    """Split the clusters further, merge back to as many as before, and repeat while the objective rises.

    Every chain has the same number of clusters.
    """
    k = int(labels.max()) + 1
    if not 1 < k <= _MOST_CLUSTERS:
        return labels
    labels = labels.copy()
    samples = np.arange(len(labels))
    while samples.size:
        cost, saving = _mergers(flow, samples, labels[samples])
        best = saving.max(axis=(1, 2))
        trial = _split_all(chains, solver, flow, samples, labels[samples], np.where(best > NOISE, _REACH * best, -1))
        while (rows := np.flatnonzero(trial.max(axis=1) >= k)).size:
            trial[rows] = _merge_best(flow, samples[rows], climb(flow, samples[rows], trial[rows])[0])
        trial = climb(flow, samples, trial)[0]
        better = _mergers(flow, samples, trial)[0] < cost - NOISE
        samples = samples[better]
        labels[samples] = trial[better]
    return repair_partition(flow, labels)


def _mergers(flow: Flow, samples: Host, labels: Host) -> tuple[Host, Host]:
    """Each partition's cost (B,), and what merging each two clusters would save (B, k, k)."""
    count, k = len(labels), int(labels.max()) + 1
    links = flow.links(samples, labels, k)
    other, link = links.candidates()
    pair = (np.arange(count)[:, None, None] * k + np.maximum(labels, 0)[:, None]) * k + other
    between = np.bincount(pair.ravel(), link.ravel(), minlength=count * k * k).reshape(count, k, k)
    cut = cluster_sums(labels, flow.degree[samples] - links.to(labels), k)
    mass = cluster_sums(labels, flow.mass[samples], k)
    exists = mass > 0
    mass = np.where(exists, mass, 1)
    cost = cut / mass
    merged = (cut[:, :, None] + cut[:, None] - between - between.mT) / (mass[:, :, None] + mass[:, None])
    allowed = np.triu(exists[:, :, None] & exists[:, None], 1)
    return cost.sum(axis=1), np.where(allowed, cost[:, :, None] + cost[:, None] - merged, -np.inf)


def _merge_best(flow: Flow, samples: Host, labels: Host) -> Host:
    saving = _mergers(flow, samples, labels)[1]
    keep, drop = np.divmod(saving.reshape(len(labels), -1).argmax(axis=1)[:, None], saving.shape[1])
    return np.where(labels == drop, keep, labels - (labels > drop))


def _split_all(chains: Chains, solver: Solver, flow: Flow, samples: Host, labels: Host, limit: Host) -> Host:
    """Cut in two every cluster whose σ is within its chain's limit."""
    k = int(labels.max()) + 1
    node_of = np.full(chains.visited.shape, -1)
    node_of[samples] = np.where(labels < 0, -1, labels + k * np.arange(len(samples))[:, None])
    asked = ((cluster_sums(labels, None, k) > 1) & (limit[:, None] >= 0)).ravel()
    if not asked.any():
        return labels
    nodes, limits = Nodes.where(node_of, asked), np.repeat(limit, k)[asked]
    sigma, u = solver(chains, nodes, limits)
    if (within := np.flatnonzero(sigma <= limits)).size:
        u, nodes = u[nodes.entries(within)], nodes.take(within)
        own = np.zeros(node_of.shape)
        own[samples] = flow.links(samples, labels, k).to(labels)
        side = repair_cuts(flow, nodes, sigma[within], *sign_cut(nodes, u), own[nodes.cells])[0]
        node_of[nodes.cells] += len(asked) * side.astype(int)
    return renumbered(node_of[samples])
