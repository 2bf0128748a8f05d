"""The stationary flow of a sparse chain. See `Flow` and `Links`."""

from dataclasses import dataclass
from functools import cached_property
from types import ModuleType

import numpy as np
from scipy import sparse

from ..._arrays import Csr, Host, as_integers
from ..._backend import cpu
from ..._chains.sparse import SparseChain, membership
from ..._chains.sparse_algebra import repeat_by_row, row_sums, with_entries, without_loops
from ..._core.nodes import rank_within
from ..._linalg.stationary import stationary
from .protocol import RESTART

# A state is offered at most this many clusters, so that a hub does not make every table wide.
_CANDIDATES = 16
# Jumps link a state with every cluster. All are offered while the table has at most this many entries.
_FULL_TABLE = 4e6


@dataclass(frozen=True)
class SparseFlow:
    chains: SparseChain
    symmetric: Csr
    jump: Host  # (n,) the flow from a dangling state to each other state, halved
    mass: Host
    degree: Host
    linked: Host
    restart: Host

    @classmethod
    def of(cls, chain: SparseChain, mass: Host | None = None) -> "SparseFlow":
        """The `mass` (n,) is π with restarts, unless another is given."""
        restart, visited = RESTART * chain.exit_rate, chain.visited[0]
        mass = (stationary(chain, restart[0])[0] if mass is None else mass) * visited
        half = without_loops(sparse.diags_array(mass / 2) @ chain.matrix)
        symmetric = (half + half.T).tocsr()
        jump = mass * chain.jump / 2
        linked = symmetric.sum(axis=1) + visited * (jump * (visited.sum() - 2) + jump.sum())
        degree = 2 * (half.sum(axis=1) + jump * (visited.sum() - 1))
        return cls(chain, symmetric, jump, mass[None], degree[None], linked[None], restart)

    @property
    def kernels(self) -> ModuleType | None:
        return cpu().cpu_kernels

    def climb_in_kernel(self, kernels: ModuleType, samples: Host, *arguments: object) -> None:
        flows = self.symmetric
        arcs = as_integers(flows.indptr), flows.indices.astype(np.int32, copy=False), flows.data
        jump = self.jump if self.jump.any() else None
        kernels.climb_sparse(*arcs, jump, self.mass, self.degree, *arguments)

    def among(self, sample: int, states: Host) -> Csr:
        return self.symmetric[states][:, states]

    def below(self, samples: Host, place: Host, first: Host) -> Host:
        own, start, arcs = place[0], first[0], self.symmetric.tocoo(copy=False)
        ends = own[arcs.col]
        link = np.bincount(arcs.row, arcs.data * ((ends < own[arcs.row]) & (ends >= start[arcs.row])), len(own))
        jumps_before = np.cumsum(np.bincount(own + 1, self.jump * (own >= 0), len(own) + 1))
        return (link + self.jump * (own - start) + jumps_before[own] - jumps_before[start])[None]

    def links(self, samples: Host, labels: Host, k: int) -> "_LinkList":
        own = labels[0]
        size, jump = (np.bincount(own + 1, each, minlength=k + 1)[1:] for each in (None, self.jump))
        return _LinkList(self, own.copy(), size, jump)


@dataclass(frozen=True)
class _LinkList:
    flow: SparseFlow
    labels: Host
    cluster_size: Host
    cluster_jump: Host

    @property
    def _k(self) -> int:
        return len(self.cluster_size)

    def _compact(self, clusters: Host) -> Host:
        """In as few bytes as will do, so that they stay in a cache. -1 becomes the spare cluster k."""
        return np.where(clusters < 0, self._k, clusters).astype(np.min_scalar_type(self._k))

    @cached_property
    def _end_cluster(self) -> Host:
        """For each arc."""
        return self._compact(self.labels)[self.flow.symmetric.indices]

    @cached_property
    def stored(self) -> sparse.coo_array:
        """(n, k) COO: each arc is redirected to its end's cluster, and like arcs are summed."""
        flows, k = self.flow.symmetric, self._k
        arcs = flows.data, self._end_cluster.astype(np.int32), flows.indptr
        summed = sparse.csr_array(arcs, shape=(len(self.labels), k + 1))
        if k <= _CANDIDATES:
            return sparse.coo_array(summed.toarray()[:, :k])
        summed = summed[:, :k]
        summed.sum_duplicates()
        return summed.tocoo()

    def _by_jumps(self, cluster: Host) -> Host:
        if not self.flow.jump.any():
            return np.zeros(cluster.shape)
        return self.flow.jump * (self.cluster_size[cluster] - 2 * (cluster == self.labels)) + self.cluster_jump[cluster]

    def to(self, cluster: Host) -> Host:
        flows = self.flow.symmetric
        is_wanted = self._end_cluster == repeat_by_row(flows, self._compact(cluster[0]))
        by_arcs = row_sums(with_entries(flows, flows.data * is_wanted))
        return by_arcs * (cluster >= 0) + self._by_jumps(np.maximum(cluster, 0))

    def candidates(self) -> tuple[Host, Host]:
        """All clusters if they are few. Otherwise each state's most linked ones, and its own to fill up."""
        n, k = self.stored.shape
        if k <= _CANDIDATES or (self.flow.jump.any() and n * k <= _FULL_TABLE):
            every_cluster = np.arange(k)[:, None]
            return every_cluster[None], (self.stored.toarray().T + self._by_jumps(every_cluster))[None]
        other = self.stored.col != self.labels[self.stored.row]
        row, column, value = self.stored.row[other], self.stored.col[other], self.stored.data[other]
        rank = rank_within(row, -value)
        best = rank < _CANDIDATES
        cluster = np.tile(np.maximum(self.labels, 0), (rank[best].max(initial=0) + 1, 1))
        link = np.zeros(cluster.shape)
        cluster[rank[best], row[best]] = column[best]
        link[rank[best], row[best]] = value[best]
        return cluster[None], (link + self._by_jumps(cluster))[None]

    def between(self, all_pairs: bool) -> tuple[Host, Host, Host]:
        by_arcs = membership(self.labels, self._k).T @ self.stored
        if not all_pairs and not self.flow.jump.any():
            pairs = sparse.triu(by_arcs, 1, format="csr").tocoo()
            return pairs.row.astype(int), pairs.col.astype(int), pairs.data
        by_jumps = np.outer(self.cluster_jump, self.cluster_size)
        sums = by_arcs.toarray() + by_jumps + by_jumps.T
        first, second = np.nonzero(np.triu((sums > 0) | all_pairs, 1))
        return first, second, sums[first, second]
