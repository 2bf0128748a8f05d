"""States too rare for the cost to place, such as those high on a barrier, go where the chain takes them."""

import numpy as np

from .._arrays import Host
from .._chains.sparse import SparseChain, as_sparse
from .._core.partition import cluster_sums
from .._linalg.hitting import hitting_chances
from .._linalg.method import NoSolution
from .flows.protocol import Flow
from .objective import noise

# A state is rare if its flow, over its cluster's mass, is below so many times the cost's noise. A move
# gains only the difference between its flows to two clusters, which on a fine grid is a thousandth of them.
_UNSEEN = 1e3
# Equal chances must not be told apart by their rounding.
_LIKELIER = 1 + 1e-6
# The table of chances takes 400 MB at this size. Beyond it, rare states stay where the cuts put them.
_MOST_CHANCES = 5e7


def by_fate(flow: Flow, labels: Host) -> Host:
    """(B, n) each rare state joins the cluster whose other states it is likeliest to reach first."""
    labels, k = labels.copy(), int(labels.max()) + 1
    if k == 1 or k * labels.shape[1] > _MOST_CHANCES:
        return labels
    flux = np.maximum(flow.degree, flow.mass * flow.chains.exit_rate[:, None])
    if np.all(flux.min(axis=1) >= _UNSEEN * noise(flow)):  # No cluster has a mass above 1.
        return labels
    # (B, k) the flow that each cluster's cost would not notice.
    unseen = _UNSEEN * noise(flow)[:, None] * cluster_sums(labels, flow.mass, k)
    rare = (labels >= 0) & (flux < np.take_along_axis(unseen, labels, axis=1))
    for sample in np.flatnonzero(rare.any(axis=1)).tolist():
        target = _likeliest(as_sparse(flow.chains.one(sample)), labels[sample], rare[sample])
        moves = rare[sample] & (flux[sample] < unseen[sample, target])
        labels[sample, moves] = target[moves]
    return labels


def _likeliest(chain: SparseChain, labels: Host, rare: Host) -> Host:
    try:
        chances = hitting_chances(chain, np.where(rare, -1, labels))
    except NoSolution:
        return labels
    present = chances[np.arange(len(labels)), labels]
    return np.where(chances.max(axis=1) > _LIKELIER * present, chances.argmax(axis=1), labels)
