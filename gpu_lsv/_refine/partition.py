"""Repairs a whole partition, with moves between any two clusters."""

import numpy as np

from .._arrays import Host
from .._chains.protocol import Flow
from .._core.partition import cluster_sums, renumbered
from .moves import climb
from .objective import NOISE, cheapest, survey

# Up to this many clusters, pricing every move on the host costs less than a pass over the matrix.
_FEW_CLUSTERS = 8
# A state with less than this share of its cluster's mass cannot change the cost by more than NOISE.
_RARE = 1e-10
# A rare state moves only for this many times its present link, so that two cannot swap for ever.
_CLEARLY_MORE = 2
# No cost falls with these moves, so only a limit makes sure that they end.
_SETTLING_ROUNDS = 10


def repair_partition(flow: Flow, labels: Host, own: Host | None = None) -> Host:
    """Improve partitions (B, n). Each state's link with its `own` cluster, if known, can save a pass."""
    labels, k = labels.copy(), int(labels.max()) + 1
    samples = np.arange(len(labels))
    if own is not None and k <= _FEW_CLUSTERS:
        samples = _that_might_gain(flow, labels, k, own)
    if samples.size:
        labels[samples] = climb(flow, samples, labels[samples])[0]
    return renumbered(_settle_rare_states(flow, labels, k))


def _that_might_gain(flow: Flow, labels: Host, k: int, own: Host) -> Host:
    """The chains in which a state would gain if all its links outside its cluster led to any one other."""
    samples, every_cluster = np.arange(len(labels)), np.arange(k)[None, :, None]
    at_best = survey(flow, samples, labels, k, own, every_cluster, (flow.linked - own)[:, None])
    return samples[np.any(at_best.gain > NOISE, axis=1)]


def _settle_rare_states(flow: Flow, labels: Host, k: int) -> Host:
    """A state too rare for the cost to notice moves to a cluster with which it has clearly more link."""
    weight = cluster_sums(labels, flow.mass, k)

    def is_rare_in(cluster: Host, samples: Host | slice) -> Host:
        return flow.mass[samples] < _RARE * np.take_along_axis(weight[samples], cluster, axis=1)

    for _ in range(_SETTLING_ROUNDS):
        rare = (labels >= 0) & is_rare_in(labels, slice(None))
        samples = np.flatnonzero(rare.any(axis=1))
        if not samples.size:
            break
        links = flow.links(samples, labels[samples], k)
        other, link = links.candidates()
        target = cheapest(other, -link)
        is_drawn_away = link.max(axis=1) > _CLEARLY_MORE * links.to(labels[samples])
        moves = rare[samples] & is_drawn_away & is_rare_in(target, samples)
        if not moves.any():
            break
        labels[samples] = np.where(moves, target, labels[samples])
    return labels
