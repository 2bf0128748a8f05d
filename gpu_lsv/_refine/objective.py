"""What `refine` raises: the sum of the diagonal of W_π.

A cluster's diagonal entry is 1 − cut/mass, where its mass is its stationary probability and its cut
is the stationary flow out of it. The code lowers the cost, the sum of cut/mass, which keeps its
digits when the clusters are nearly closed. The backend computes the flows; the prices are the host's.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Host
from .._core.partition import cluster_sums
from .flows.protocol import Flow

# A change of the cost below so many times the restart rate could be due to the restarts alone.
_RESTARTS_AS_NOISE = 10


def noise(flow: Flow) -> Host:
    """(B,) the least change of the cost that counts."""
    return _RESTARTS_AS_NOISE * flow.restart


LEAST_LINK = 1e-12
"""A link below this share of a state's flow may be all rounding, and is no reason to move."""
FINE = 2.0
"""A cluster costs at most 1, so no change between two clusters can make up for this."""


class Objective(NamedTuple):
    """Lowers the sum over clusters of cut/mass.

    A cluster with less than the `least_mass` is fined, and the more so the less it has.
    """

    least_mass: float = 0.0

    def cost(self, cut: Host, mass: Host) -> Host:
        if self.least_mass > 0:
            return cut / mass + np.where(mass < self.least_mass, FINE * (2 - mass / self.least_mass), 0)
        return cut / mass

    def for_kernel(self) -> tuple[float, ...]:
        return self.least_mass, FINE, LEAST_LINK


METASTABILITY = Objective()


class Survey(NamedTuple):
    cost: Host  # (B, k) of each cluster; 0 for an empty one
    size: Host  # (B, k)
    target: Host  # (B, n) the cluster that each state had best move to
    gain: Host  # (B, n) what that move alone would gain
    own: Host  # (B, n) each state's link with its own cluster


def survey(
    flow: Flow,
    samples: Host,
    labels: Host,
    k: int,
    own: Host,
    other: Host,
    link: Host,
    objective: Objective,
) -> Survey:
    """Price the partition, and each state's move to each `other` cluster (B, c, n), with which it has this `link`."""
    mass, degree = flow.mass[samples], flow.degree[samples]
    cut, weight = cluster_sums(labels, degree - own, k), cluster_sums(labels, mass, k)
    size = cluster_sums(labels, None, k)
    cost = np.where(size > 0, objective.cost(cut, np.where(size > 0, weight, 1)), 0)
    # Flat indices into the (B, k) arrays: each state's cluster (B, n), and those it could join (B, c, n).
    rows = np.arange(len(samples))[:, None]
    home, away = rows * k + labels, rows[:, :, None] * k + other
    with np.errstate(all="ignore"):
        weight_left = weight.take(home) - mass
        cost_left = objective.cost(cut.take(home) - degree + 2 * own, weight_left)
        saved_at_home = cost.take(home) - cost_left
        cost_joined = objective.cost(cut.take(away) + degree[:, None] - 2 * link, weight.take(away) + mass[:, None])
        may_join = (link > LEAST_LINK * degree[:, None]) & (other != labels[:, None])
        added_away = np.where(may_join, cost_joined - cost.take(away), np.inf)
        may_leave = (labels >= 0) & (size.take(home) > 1) & (weight_left > 0)
        gain = np.where(may_leave, saved_at_home - added_away.min(axis=1), -np.inf)
    return Survey(cost, size, cheapest(other, added_away), gain, own)


def cheapest(other: Host, price: Host) -> Host:
    """(B, n) the one of each state's `other` clusters that has the lowest price (B, c, n)."""
    choices = np.broadcast_to(other, price.shape)
    if price.shape[1] == 1:
        return choices[:, 0].copy()
    return np.take_along_axis(choices, price.argmin(axis=1)[:, None], axis=1)[:, 0]
