"""The VAMP-2 score, and the Chapman–Kolmogorov test, of a chain's clusters on runs."""

from typing import NamedTuple

import numpy as np

from .._arrays import Host
from .._chains.sparse import SparseChain, membership
from .runs import Runs


def vamp2(counts: Host) -> float:
    """Of the counts between clusters (k, k). A cluster that the runs never visit adds nothing."""
    margins = np.outer(counts.sum(axis=1), counts.sum(axis=0))
    return float(np.sum(counts[margins > 0] ** 2 / margins[margins > 0]))


class Comparison(NamedTuple):
    """(multiples, k, k) each: from cluster to cluster after 1, 2, ... lags. NaN where the runs have no such start."""

    predicted: Host
    observed: Host
    errors: Host  # the standard error of their difference, if the chain is right


def compare(
    chain: SparseChain, labels: Host, runs: Runs, *, lag: int, multiples: int, totals: Host | None
) -> Comparison:
    """Predictions start from the very frames that the observations do. `totals` are the chain's own counts."""
    k = int(labels.max()) + 1
    members = membership(labels, k)
    arrivals, rows = members.toarray(), []
    inflation = _inflation(runs, lag, totals, len(labels))
    for multiple in range(1, multiples + 1):
        arrivals = chain.times(arrivals)
        pairs = runs.transitions(multiple * lag)
        starts = np.bincount(pairs.source, pairs.weight, len(labels))
        counts = pairs.between(labels)
        predicted, observed = _shares(members.T @ (starts[:, None] * arrivals)), _shares(counts)
        # A sliding window sees each event once for each frame of its length.
        independent = counts.sum(axis=1, keepdims=True) / (multiple * lag)
        variance = np.maximum(predicted * (1 - predicted), observed * (1 - observed))
        rows.append((predicted, observed, np.sqrt(inflation * variance / np.where(independent > 0, independent, 1))))
    return Comparison._make(np.stack(rows, axis=1))


def _shares(flows: Host) -> Host:
    with np.errstate(invalid="ignore"):
        return np.minimum(flows / flows.sum(axis=1, keepdims=True), 1)


def _inflation(runs: Runs, lag: int, totals: Host | None, n: int) -> float:
    """A chain that was counted from other runs than these adds a variance of its own."""
    pairs = runs.some_transitions(lag)
    starts = np.bincount(pairs.source, pairs.weight, n)
    return 1.0 if totals is None or np.allclose(starts, totals) else float(1 + starts.sum() / totals.sum())
