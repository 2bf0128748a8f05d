"""Moves the boundaries between clusters onto the barriers, where single moves cannot take them.

A boundary that runs through a shallow well is a local optimum: on its way to the barrier it would first have to cross
heavier states. The memberships see the whole landscape, so they give the moves a better start.
"""

import numpy as np

from .._arrays import Host
from .._core.partition import cluster_sums, renumbered
from .._errors import ConvergenceError
from .._kinetics.memberships import memberships_of
from .._kinetics.projection import Projected
from .._linalg.method import NoSolution
from .._refine.flows.protocol import Flow
from .._refine.moves import climb
from .._refine.objective import noise
from .._threads import one_blas_thread

# Where the leak of every cluster is spread over this share of its mass, as between planted blocks, the memberships are
# near the labels, and are not worth their solve.
_SPREAD_OUT = 0.1
# A round that lowers the cost by less than this share has only smoothed the boundaries.
_WORTHWHILE = 0.02
# The solve for so many memberships takes about 500 MB, and that for so many clusters a few seconds.
_MOST_MEMBERSHIPS = 5e6
_MOST_CLUSTERS = 200
# The memberships only give the moves a start.
_ACCURACY = 1e-3


def onto_barriers(flow: Flow, labels: Host) -> Host:
    """(B, n) Each state goes to the cluster of its largest membership, and then states move, while that gains."""
    labels, k = labels.copy(), labels.max(axis=1) + 1
    samples = np.flatnonzero(can_afford_memberships(k, labels.shape[1]))
    if not samples.size:
        return labels
    cost, spread = _cost_and_spread(flow, samples, labels[samples])
    is_worth_a_try = (spread < _SPREAD_OUT) & (_WORTHWHILE * cost > noise(flow)[samples])
    samples, cost = samples[is_worth_a_try], cost[is_worth_a_try]
    while samples.size:
        start = np.stack([by_membership(Projected(flow.chains.one(j), labels[j])) for j in samples.tolist()])
        trial = climb(flow, samples, start)[0]
        gain = cost - _cost_and_spread(flow, samples, trial)[0]
        is_better = gain > noise(flow)[samples]
        labels[samples[is_better]] = trial[is_better]
        goes_on = is_better & (gain > _WORTHWHILE * cost)
        samples, cost = samples[goes_on], (cost - gain)[goes_on]
    return renumbered(labels)


def can_afford_memberships(k: Host | int, n: int) -> Host | bool:
    return (k > 1) & (k <= _MOST_CLUSTERS) & (k * n <= _MOST_MEMBERSHIPS)


def _cost_and_spread(flow: Flow, samples: Host, labels: Host) -> tuple[Host, Host]:
    """(R,) each. The spread is the least share of a cluster's mass that bears its leak: a participation ratio."""
    k, mass = int(labels.max()) + 1, flow.mass[samples]
    own = flow.links(samples, labels, k).to(labels)
    leak = np.maximum(flow.linked[samples] - own, 0)
    weight, cut = cluster_sums(labels, mass, k), cluster_sums(labels, flow.degree[samples] - own, k)
    with np.errstate(all="ignore"):
        spread = cluster_sums(labels, leak, k) ** 2 / (weight * cluster_sums(labels, leak**2 / mass, k))
        return np.nansum(cut / weight, axis=1), np.nan_to_num(spread, nan=1).min(axis=1)


def by_membership(clusters: Projected) -> Host:
    """(n,) The labels stay as they are, if the memberships cannot be found or would leave a cluster empty."""
    labels = clusters.given_labels
    try:
        with one_blas_thread():
            memberships = memberships_of(clusters, _ACCURACY)
    except (NoSolution, ConvergenceError):
        return labels
    new = np.where(memberships.max(axis=1) > 0, memberships.argmax(axis=1), labels)
    return new if len(np.unique(new)) == len(np.unique(labels)) else labels
