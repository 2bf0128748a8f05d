"""Repairs a whole partition, with moves between any two clusters."""

import numpy as np

from .._arrays import Host
from .._chains.protocol import Flow
from .._core.partition import renumbered
from .moves import climb
from .objective import noise, survey
from .rare import by_fate

# Up to this many clusters, pricing every move on the host costs less than a pass over the matrix.
_FEW_CLUSTERS = 8


def repair_partition(flow: Flow, labels: Host, own: Host | None = None) -> Host:
    """Improve partitions (B, n). Each state's link with its `own` cluster, if known, can save a pass."""
    labels, k = labels.copy(), int(labels.max()) + 1
    samples = np.arange(len(labels))
    if own is not None and k <= _FEW_CLUSTERS:
        samples = _that_might_gain(flow, labels, k, own)
    if samples.size:
        labels[samples] = climb(flow, samples, labels[samples])[0]
    settled = by_fate(flow, labels)
    changed = np.flatnonzero(np.any(settled != labels, axis=1))
    if changed.size:
        labels[changed] = climb(flow, changed, settled[changed])[0]
    return renumbered(labels)


def _that_might_gain(flow: Flow, labels: Host, k: int, own: Host) -> Host:
    """The chains in which a state would gain if all its links outside its cluster led to any one other."""
    samples, every_cluster = np.arange(len(labels)), np.arange(k)[None, :, None]
    at_best = survey(flow, samples, labels, k, own, every_cluster, (flow.linked - own)[:, None])
    return samples[np.any(at_best.gain > noise(flow)[:, None], axis=1)]
