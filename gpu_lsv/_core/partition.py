"""Partitions of a batch, as labels (B, n) with -1 for a state in no cluster."""

import numpy as np

from .._arrays import Host


def renumbered(labels: Host) -> Host:
    """(B, n) the same clusters, numbered in each chain by their smallest state. Memory grows with the largest label."""
    count, n = labels.shape
    span = labels.max() + 2
    key = labels + (1 + span * np.arange(count)[:, None])
    first_state = np.full(count * span, n)
    np.minimum.at(first_state, key.ravel(), np.tile(np.arange(n), count))
    number = first_state.reshape(count, span)[:, 1:].argsort(axis=1).argsort(axis=1)
    return np.pad(number, ((0, 0), (1, 0)), constant_values=-1).take(key)


def cluster_sums(labels: Host, values: Host | None, k: int) -> Host:
    """(B, k) the sum of `values` (B, n) over each cluster, or the sizes of the clusters."""
    count = len(labels)
    index = labels + (1 + (k + 1) * np.arange(count)[:, None])
    sums = np.bincount(index.ravel(), None if values is None else values.ravel(), minlength=count * (k + 1))
    return sums.reshape(count, k + 1)[:, 1:]


def coupling_diagonal(labels: Host, stay: Host, weights: Host, k: int) -> Host:
    """(B, k) the diagonal of each chain's coupling matrix, and NaN beyond its last cluster.

    `stay` (B, n) is each state's chance to be in its own cluster after one step.
    """
    with np.errstate(invalid="ignore"):
        return cluster_sums(labels, weights * stay, k) / cluster_sums(labels, weights, k)
