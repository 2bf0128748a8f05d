"""Merges clusters, on the small graph whose nodes they are."""

import numpy as np

from .._arrays import Host, as_integers
from .._core.nodes import rank_within
from .._core.partition import cluster_sums
from .flows.protocol import Flow
from .objective import Objective

KEPT_A_STEP = 0.6
"""Between two rounds of moves, the clusters that are too many shrink to this share of them, or by one."""
# Of so many mergers that are due, one more is made at once. Few are made strictly best first.
_AT_ONCE = 16


class Mergers:
    """The clusters of a batch of partitions, numbered through the batch. Any two of one chain could merge."""

    def __init__(self, flow: Flow, samples: Host, labels: Host, objective: Objective) -> None:
        self._objective, self._labels, self._k = objective, labels, int(labels.max()) + 1
        self._kernels = flow.kernels
        links = flow.links(samples, labels, self._k)
        self._cut = cluster_sums(labels, flow.degree[samples] - links.to(labels), self._k).ravel()
        self._mass = cluster_sums(labels, flow.mass[samples], self._k).ravel()
        self._becomes = np.arange(len(self._mass))
        self._first, self._second, self._link = links.between(all_pairs=True)
        self._drop_empty()

    @property
    def labels(self) -> Host:
        """(B, n) with the clusters that are left in their old order."""
        exists = (self._mass > 0).reshape(-1, self._k)
        number = (np.cumsum(exists, axis=1) - 1).ravel()[self._becomes].reshape(exists.shape)
        return np.where(self._labels < 0, -1, number[np.arange(len(number))[:, None], self._labels])

    @property
    def counts(self) -> Host:
        """(B,) of the clusters."""
        return (self._mass.reshape(-1, self._k) > 0).sum(axis=1)

    def cost(self) -> Host:
        """(B,)"""
        return self._costs().reshape(-1, self._k).sum(axis=1)

    def best_saving(self) -> Host:
        """(B,) of any one merger."""
        best = np.full(len(self._labels), -np.inf)
        np.maximum.at(best, self._first // self._k, self._savings())
        return best

    def merge_down_to(self, k: Host) -> None:
        """Until each chain has k (B,) clusters, or no pair is left."""
        if self._kernels:
            self._merge_in_kernel(k)
            return
        while np.any(self.counts > k) and self._merge(np.minimum(self.counts - k, 1 + (self.counts - k) // _AT_ONCE)):
            pass

    def _merge_in_kernel(self, goal: Host) -> None:
        assert self._kernels is not None
        count, k = len(self._labels), self._k
        cells = self._first * k + self._second % k
        table, new = np.zeros((count, k, k)), np.empty((count, k), np.int64)
        table.put(cells, self._link)
        sums = self._cut.reshape(count, k), self._mass.reshape(count, k)
        self._kernels.merge(table, *sums, as_integers(goal), self._objective.for_kernel(), _AT_ONCE, new)
        self._becomes = (new + k * np.arange(count)[:, None]).take(self._becomes)
        self._link = table.take(cells)
        self._drop_empty()

    def _merge(self, most: Host) -> bool:
        """In each chain, merge up to `most` (B,) of the pairs that are the best for both their clusters."""
        saving, chain = self._savings(), self._first // self._k
        rank = np.empty(len(saving), int)
        rank[np.argsort(-saving, kind="stable")] = np.arange(len(saving))
        best_rank = np.full(len(self._mass), len(saving))
        np.minimum.at(best_rank, self._first, rank)
        np.minimum.at(best_rank, self._second, rank)
        is_mutual = (rank == best_rank[self._first]) & (rank == best_rank[self._second])
        chosen = np.flatnonzero(is_mutual & (saving > -np.inf))
        chosen = chosen[rank_within(chain[chosen], rank[chosen]) < most[chain[chosen]]]
        if chosen.size:
            self._join(chosen)
        return bool(chosen.size)

    def _costs(self) -> Host:
        exists = self._mass > 0
        return np.where(exists, self._objective.cost(self._cut, np.where(exists, self._mass, 1)), 0)

    def _savings(self) -> Host:
        first, second, costs = self._first, self._second, self._costs()
        cut = self._cut[first] + self._cut[second] - 2 * self._link
        return costs[first] + costs[second] - self._objective.cost(cut, self._mass[first] + self._mass[second])

    def _join(self, pairs: Host) -> None:
        keep, drop = self._first[pairs], self._second[pairs]
        self._cut[keep] += self._cut[drop] - 2 * self._link[pairs]
        self._mass[keep] += self._mass[drop]
        self._mass[drop] = 0
        new = np.arange(len(self._mass))
        new[drop] = keep
        self._becomes = new[self._becomes]
        first, second = np.sort([new[self._first], new[self._second]], axis=0)
        key, place = np.unique(first * len(new) + second, return_inverse=True)
        self._first, self._second = np.divmod(key, len(new))
        self._link = np.bincount(place, self._link)
        self._keep(self._first != self._second)

    def _drop_empty(self) -> None:
        self._keep((self._mass[self._first] > 0) & (self._mass[self._second] > 0))

    def _keep(self, pairs: Host) -> None:
        self._first, self._second, self._link = self._first[pairs], self._second[pairs], self._link[pairs]
