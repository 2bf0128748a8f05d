"""Repairs a whole partition, with moves between any two clusters."""

import numpy as np

from .._arrays import Host
from .._core.partition import renumbered
from .flows.protocol import Flow
from .moves import climb
from .objective import METASTABILITY, Objective
from .rare import by_fate


def repair_partition(flow: Flow, labels: Host, objective: Objective = METASTABILITY) -> Host:
    """Improve partitions (B, n)."""
    labels = climb(flow, np.arange(len(labels)), labels, objective=objective)[0]
    settled = by_fate(flow, labels)
    changed = np.flatnonzero(np.any(settled != labels, axis=1))
    if changed.size:
        labels[changed] = climb(flow, changed, settled[changed], objective=objective)[0]
    return renumbered(labels)
