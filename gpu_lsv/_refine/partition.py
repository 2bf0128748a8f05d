"""Repairs a whole partition, with moves between any two clusters."""

import numpy as np

from .._arrays import Host
from .._chains.protocol import Flow
from .._core.partition import cluster_sums, renumbered
from .moves import climb
from .objective import noise
from .rare import by_fate


def repair_partition(flow: Flow, labels: Host, own: Host | None = None) -> Host:
    """Improve partitions (B, n). Each state's link with its `own` cluster, if known, can save a pass."""
    labels, k = labels.copy(), int(labels.max()) + 1
    samples = np.arange(len(labels))
    if own is not None:
        samples = _that_might_gain(flow, labels, k, own)
    if samples.size:
        labels[samples] = climb(flow, samples, labels[samples])[0]
    settled = by_fate(flow, labels)
    changed = np.flatnonzero(np.any(settled != labels, axis=1))
    if changed.size:
        labels[changed] = climb(flow, changed, settled[changed])[0]
    return renumbered(labels)


def _that_might_gain(flow: Flow, labels: Host, k: int, own: Host) -> Host:
    """The chains in which a state would gain if all its links outside its cluster led to any one other.

    Joining is bounded for all the clusters at once: a state of mass m that adds d to a cut raises
    a cost c by (d − cm)/(weight + m), which is least for the highest cost and the heaviest cluster, or,
    if it is negative, for an empty one.
    """
    mass, degree = flow.mass, flow.degree
    cut, weight = cluster_sums(labels, degree - own, k), cluster_sums(labels, mass, k)
    cost = cut / np.where(weight > 0, weight, 1)
    home = labels + k * np.arange(len(labels))[:, None]
    excess = degree - 2 * (flow.linked - own) - cost.max(axis=1, keepdims=True) * mass
    with np.errstate(all="ignore"):
        added_away = excess / (mass + np.where(excess > 0, weight.max(axis=1, keepdims=True), 0))
        saved_at_home = (degree - 2 * own - cost.take(home) * mass) / (weight.take(home) - mass)
        is_stuck = (labels < 0) | (saved_at_home - added_away <= noise(flow)[:, None])
    return np.flatnonzero(~is_stuck.all(axis=1))
