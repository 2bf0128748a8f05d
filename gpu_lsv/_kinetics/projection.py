"""Hummer and Szabo's projection (2015): the Markov model on the clusters that keeps the chain's relaxation times.

Let L = I − T, let Z (n, k) mark the clusters, and let a bar be the mean over each. The model's own
K = I − M is defined by: if Lx = Zc, then K x̄ = c. Solving that as it stands would subtract numbers that, in a
stiff chain, are 1e17 times their difference. So each cluster gets an anchor. With q the chances to reach each
anchor first, and G the time in each cluster until then, x = qy + Gc, where y is x at the anchors. Both are sums of
positive terms, and what is left is a system of size 2k for y and c, with x̄ = I.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._arrays import Host
from .._linalg.gth import LEAST_RATE
from .._linalg.hitting import totals_until_exit
from .._linalg.laplacian import FEW_STATES
from .clusters import Clusters


class Projection(NamedTuple):
    rates: Host  # (k, k) the entries of M off its diagonal; a few may be slightly negative
    slow: Host  # (n, k) x: column j has the mean 1 in cluster j, and 0 in the others
    is_beyond_range: Host  # (n,) the states that take too long for float64 to reach an anchor
    longest: float  # the most steps that any state takes to reach one


class Projected(Clusters):
    """Clusters whose projection is found once. It is None if no such model exists. Both raise `NoSolution`."""

    @cached_property
    def projection(self) -> Projection | None:
        return _project(self, self.accuracy)

    def rough_projection(self, accuracy: float) -> Projection | None:
        """The slow functions need only a few digits, even where the rates need each entry's own."""
        costs_the_same = self.accuracy == accuracy or len(self.labels) <= FEW_STATES
        return self.projection if costs_the_same else _project(self, accuracy)


def _project(clusters: Clusters, accuracy: float | None) -> Projection | None:
    chain, k = clusters.chain, clusters.k
    in_cluster = clusters.indicators
    is_anchor = clusters.is_anchor
    at_anchor = in_cluster * is_anchor[:, None]
    gain = np.hstack([chain.times(at_anchor), in_cluster])
    chance, time = np.hsplit(totals_until_exit(chain, clusters.visited & ~is_anchor, gain, accuracy=accuracy), 2)
    chance += at_anchor
    try:
        y, c = np.vsplit(np.linalg.solve(_equations(clusters, chance, time), np.eye(2 * k, k)), 2)
    except np.linalg.LinAlgError:
        return None
    is_beyond_range = clusters.visited & (time.sum(axis=1) > 1 / LEAST_RATE) & (not clusters.has_strays)
    return Projection(-c * (1 - np.eye(k)), chance @ y + time @ c, is_beyond_range, float(time.sum(axis=1).max()))


def _equations(clusters: Clusters, chance: Host, time: Host) -> Host:
    """(2k, 2k) The first k say what x̄ is, and the others are Lx = Zc at the anchors."""
    identity = np.eye(clusters.k)
    onward = clusters.chain.times(chance)[clusters.likeliest] * (1 - identity)
    excursion = identity + clusters.chain.times(time)[clusters.likeliest]
    at_anchors = np.hstack([onward - np.diag(onward.sum(axis=1)), excursion]) / excursion.sum(axis=1, keepdims=True)
    return np.vstack([np.hstack([clusters.mean(chance), clusters.mean(time)]), at_anchors])
