"""The seven statistics of Table 1, for each sample."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._arrays import Host
from .._backend import to_host
from .._core.partition import cluster_sums, coupling_diagonal
from .._errors import InputError
from .._rules.solution import Solution

STATISTICS = ("clusters", "avg_diag_wv", "avg_diag_w1", "min_diag_wv", "min_diag_w1", "recovered_percent", "errors")


def count_errors(planted: Any, labels: Any) -> float:
    """The paper's error count: half the symmetric differences, under the best matching of the clusters.

    A misplaced state counts 1, and one with the label -1 counts ½.

    Examples
    --------
    >>> from gpu_lsv.montecarlo import count_errors
    >>> count_errors([0, 0, 1, 1], [1, 1, 1, 0])
    1.0
    """
    pair = [to_host(planted), to_host(labels)]
    if any(each.ndim != 1 or each.dtype.kind not in "iu" for each in pair) or not 0 < len(pair[0]) == len(pair[1]):
        raise InputError("planted and labels must be two vectors of whole numbers, of the same length.")
    first, second = (np.where(each < 0, -1, np.unique(each, return_inverse=True)[1])[None] for each in pair)
    return float(_errors(first, second)[0])


def _errors(planted: Host, labels: Host) -> Host:
    """(B,) The sizes of the clusters are fixed, so the lightest matching is the one of greatest overlap."""
    shape = (len(labels), planted.max() + 2, labels.max() + 2)
    # The first row and the first column count the states with the label -1.
    cell = planted * shape[2] + labels
    cell += (np.arange(len(labels))[:, None] * shape[1] + 1) * shape[2] + 1
    counts = np.bincount(cell.ravel(), minlength=np.prod(shape)).reshape(shape)
    labelled = counts[:, 1:, :].sum(axis=(1, 2)) + counts[:, :, 1:].sum(axis=(1, 2))
    return labelled / 2 - _greatest_overlap(counts[:, 1:, 1:])


def _greatest_overlap(overlaps: Host) -> Host:
    """(B,) Usually each cluster of one partition can have its best partner in the other, with no search."""
    if not overlaps.size:
        return np.zeros(len(overlaps))
    greatest = np.fmax(_with_best_partners(overlaps), _with_best_partners(overlaps.mT))
    if (contested := np.isnan(greatest)).any():
        greatest[contested] = _by_matching(overlaps[contested])
    return greatest


def _with_best_partners(overlaps: Host) -> Host:
    """(B,) the sum of each row's greatest overlap, or NaN where two rows want the same column."""
    best = overlaps.max(axis=2)
    wanted = np.where(best > 0, overlaps.argmax(axis=2), -1)
    return np.where(cluster_sums(wanted, None, overlaps.shape[2]).max(axis=1) > 1, np.nan, best.sum(axis=1))


def _by_matching(overlaps: Host) -> Host:
    """(B,) All the samples are matched as one graph, in which each pair of a sample's clusters has an edge."""
    count, rows, columns = overlaps.shape
    # One is added because a weight of zero would be no edge.
    graph = sparse.bsr_array((overlaps + 1.0, np.arange(count), np.arange(count + 1)), (count * rows, count * columns))
    row, column = csgraph.min_weight_full_bipartite_matching(graph.tocsr(), maximize=True)
    return np.bincount(row // rows, overlaps[row // rows, row % rows, column % columns], minlength=count)


def score(solution: Solution, planted: Host) -> Host:
    """(B, 7) in the order of STATISTICS."""
    labels = solution.labels
    clusters = labels.max(axis=1) + 1
    stay = solution.chains.stay(labels)
    diagonals = [coupling_diagonal(labels, stay, each, clusters.max()) for each in (solution.weights, None)]
    errors = _errors(planted, labels)
    # A running sum rounds the same way however much padding the batch needs.
    means = [np.nancumsum(each, axis=1)[:, -1] / clusters for each in diagonals]
    minima = [np.nanmin(each, axis=1) for each in diagonals]
    return np.stack([clusters, *means, *minima, 100.0 * (errors == 0), errors], axis=1)
