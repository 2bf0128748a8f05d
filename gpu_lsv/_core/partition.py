"""Partitions of a batch, as labels (B, n) with -1 for a state in no cluster."""

import numpy as np

from .._arrays import Host


def renumbered(labels: Host) -> Host:
    """(B, n) the same clusters, numbered in each chain by their smallest state."""
    rows = np.arange(len(labels))[:, None]
    unique_in_batch = labels + 1 + rows * (labels.max() + 2)
    _, first_state, cluster = np.unique(unique_in_batch, return_index=True, return_inverse=True)
    is_first = np.zeros(labels.size, bool)
    is_first[first_state] = True
    number_at_first = np.cumsum(is_first.reshape(labels.shape) & (labels >= 0), axis=1) - 1
    number = number_at_first.ravel()[first_state]
    return np.where(labels >= 0, number[cluster], -1)


def cluster_sums(labels: Host, values: Host | None, k: int) -> Host:
    """(B, k) the sum of `values` (B, n) over each cluster, or the sizes of the clusters."""
    count = len(labels)
    index = labels + 1 + (k + 1) * np.arange(count)[:, None]
    sums = np.bincount(index.ravel(), None if values is None else values.ravel(), minlength=count * (k + 1))
    return sums.reshape(count, k + 1)[:, 1:]


def coupling_diagonal(labels: Host, stay: Host, weights: Host, k: int) -> Host:
    """(B, k) the diagonal of each chain's coupling matrix, and NaN beyond its last cluster.

    `stay` (B, n) is each state's chance to be in its own cluster after one step.
    """
    with np.errstate(invalid="ignore"):
        return cluster_sums(labels, weights * stay, k) / cluster_sums(labels, weights, k)
