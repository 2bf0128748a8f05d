"""Partitions of a batch, as labels (B, n) with -1 for a state in no cluster."""

from collections.abc import Sequence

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
    return several_cluster_sums(labels, [values], k)[0]


def several_cluster_sums(labels: Host, terms: Sequence[Host | None], k: int) -> list[Host]:
    count = len(labels)
    index = (labels + (1 + (k + 1) * np.arange(count)[:, None])).ravel()
    sums = (np.bincount(index, None if each is None else each.ravel(), minlength=count * (k + 1)) for each in terms)
    return [each.reshape(count, k + 1)[:, 1:] for each in sums]


def coupling_diagonal(labels: Host, stay: Host, weights: Host | None, k: int) -> Host:
    """(B, k) the diagonal of each chain's coupling matrix, and NaN beyond its last cluster.

    `stay` (B, n) is each state's chance to be in its own cluster after one step. Without `weights`, all count the same.
    """
    staying, total = several_cluster_sums(labels, [stay, None] if weights is None else [weights * stay, weights], k)
    with np.errstate(invalid="ignore"):
        return staying / total
