"""Soft memberships. As in PCCA+, they are combinations of k slowly changing functions that sum to 1.

The functions are those of the projection, which take one linear solve and no eigenvectors, so the chain
need not be reversible.
"""

import numpy as np

from .._arrays import Host
from .._linalg.hitting import hitting_chances
from .clusters import ACCURACY, Clusters
from .projection import Projected

# A rare dead end can have far more extreme values than the rest, so this share of the weight is passed over at
# both ends: beyond a cluster's corner, and below the lowest value.
_RARE = 0.002
# Corners that are worse conditioned than this do not tell their clusters apart.
_MOST_CONDITION = 1e3


def memberships_of(clusters: Projected, accuracy: float = ACCURACY) -> Host:
    """(n, k) with NaN for a state whose way to the clusters is beyond float64. Raises `NoSolution`."""
    if np.all(clusters.is_final | clusters.is_transient) and clusters.is_final.sum() > 1:
        return _normalised(_absorption_chances(clusters))
    if clusters.k > 1 and clusters.is_sealed.all() and clusters.classes.max() == 0:
        # The slow functions then are the chances to reach each anchor first, which take half the solves.
        return _normalised(hitting_chances(clusters.chain, np.where(clusters.is_anchor, clusters.labels, -1)))
    if clusters.k == 1 or (projection := clusters.rough_projection(accuracy)) is None:
        return clusters.indicators
    values = _normalised(_lifted(_between_corners(clusters, projection.slow), clusters))
    return np.where(projection.is_beyond_range[:, None], np.nan, values)


def _absorption_chances(clusters: Clusters) -> Host:
    """The chance to end in each cluster. That of a transient cluster is 0."""
    chances = hitting_chances(clusters.chain, np.where(clusters.classes >= 0, clusters.labels, -1))
    return np.pad(chances, ((0, 0), (0, clusters.k - chances.shape[1])))


def _between_corners(clusters: Clusters, slow: Host) -> Host:
    """The combinations that are 1 at one cluster's corner and 0 at the others'."""
    depth = slow[np.arange(len(slow)), clusters.labels]
    deepest_first = np.lexsort((-depth, clusters.labels))
    # The shares of each cluster sum to 1, so those of cluster j begin at j.
    corners = deepest_first[np.searchsorted(np.cumsum(clusters.shares[deepest_first]), np.arange(clusters.k) + _RARE)]
    return slow @ np.linalg.inv(slow[corners]) if np.linalg.cond(slow[corners]) < _MOST_CONDITION else slow


def _lifted(values: Host, clusters: Clusters) -> Host:
    """Without negative values. A state of a closed class stays out of the clusters that lie outside that class.

    Raising a whole column keeps it a slow function, but blurs every state, and many columns add up. So together
    they may add only as much blur as there is without them, and what is still negative is cut off.
    """
    lowest = np.quantile(values, _RARE, axis=0, weights=clusters.shares, method="inverted_cdf")
    lift = np.maximum(-lowest, 0)
    blur = 1 - clusters.mean(_normalised(np.maximum(values, 0))).diagonal().mean()
    if lift.sum() > blur > 0:
        lift *= blur / lift.sum()
    is_open = clusters.overlaps.toarray().T[clusters.classes] | (clusters.classes < 0)[:, None]
    return np.maximum(values + lift, 0) * is_open * (clusters.labels >= 0)[:, None]


def _normalised(values: Host) -> Host:
    sums = values.sum(axis=1, keepdims=True)
    return values / np.where(sums > 0, sums, 1)
