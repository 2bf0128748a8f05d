"""The seven statistics of Table 1, for each sample."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._arrays import Host
from .._backend import to_host
from .._core.partition import coupling_diagonal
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
    cell = np.ravel_multi_index((np.arange(len(labels))[:, None], planted + 1, labels + 1), shape)
    overlaps = np.bincount(cell.ravel(), minlength=np.prod(shape)).reshape(shape)[:, 1:, 1:]
    return ((planted >= 0).sum(axis=1) + (labels >= 0).sum(axis=1)) / 2 - _greatest_overlap(overlaps)


def _greatest_overlap(overlaps: Host) -> Host:
    """(B,) All the samples are matched as one graph, in which each pair of a sample's clusters has an edge."""
    count, rows, columns = overlaps.shape
    if not overlaps.size:
        return np.zeros(count)
    # One is added because a weight of zero would be no edge.
    graph = sparse.bsr_array((overlaps + 1.0, np.arange(count), np.arange(count + 1)), (count * rows, count * columns))
    row, column = csgraph.min_weight_full_bipartite_matching(graph.tocsr(), maximize=True)
    return np.bincount(row // rows, overlaps[row // rows, row % rows, column % columns], minlength=count)


def score(solution: Solution, planted: Host) -> Host:
    """(B, 7) in the order of STATISTICS."""
    labels = solution.labels
    clusters = labels.max(axis=1) + 1
    stay = solution.chains.stay(labels)
    diagonals = [
        coupling_diagonal(labels, stay, each, clusters.max()) for each in (solution.weights, np.ones_like(stay))
    ]
    errors = _errors(planted, labels)
    # A running sum rounds the same way however much padding the batch needs.
    means = [np.nancumsum(each, axis=1)[:, -1] / clusters for each in diagonals]
    minima = [np.nanmin(each, axis=1) for each in diagonals]
    return np.stack([clusters, *means, *minima, 100.0 * (errors == 0), errors], axis=1)
