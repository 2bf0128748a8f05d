"""One sparse chain, on the CPU. Nothing here is of size n × n."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._backend import Backend, Host
from .nodes import Nodes, rank_within
from .sparse_algebra import long_run

_CANDIDATES = 16


@dataclass(frozen=True)
class SparseChain:
    """See `Chains`. A dangling state's row is stored empty, and stands for a uniform one."""

    backend: Backend
    matrix: Any  # CSR, float64, no stored zeros
    visited: Host  # (1, n)

    @cached_property
    def jump(self) -> Host:
        """(n,) what each row adds to the entry of every visited state: nothing, unless it dangles."""
        return (self.visited[0] & (np.diff(self.matrix.indptr) == 0)) / self.visited.sum()

    def one(self, sample: int) -> "SparseChain":
        return self

    def submatrix(self, states: Host) -> Any:
        """T[S] without the dangling rows' entries, which the fix of T[S] puts back."""
        return self.matrix if len(states) == self.matrix.shape[0] else self.matrix[states][:, states]

    def blocks(self, nodes: Nodes, width: int) -> Host:
        row, column, value = self._arcs(nodes)
        inside = column >= 0
        row, column = row[inside], column[inside]
        owner = nodes.owner[row]
        blocks = nodes.padded(self.jump[nodes.states], width)[:, :, None] * nodes.inside(width)[:, None, :]
        blocks[owner, row - nodes.start[owner], column - nodes.start[owner]] = value[inside]
        return blocks

    def leak(self, nodes: Nodes) -> Host:
        row, column, value = self._arcs(nodes)
        jumps_out = self.jump[nodes.states] * (self.visited.sum() - nodes.size[nodes.owner])
        return jumps_out + np.bincount(row, value * (column < 0), minlength=len(nodes.states))

    def _arcs(self, nodes: Nodes) -> tuple[Host, Host, Host]:
        """The arcs out of the nodes' states: flat position of each end (-1 if it leaves), and size."""
        position = np.full(self.matrix.shape[0], -1)
        position[nodes.states] = np.arange(len(nodes.states))
        rows = self.matrix[nodes.states].tocoo()
        column = position[rows.col]
        column[nodes.owner[column] != nodes.owner[rows.row]] = -1
        return rows.row, column, rows.data

    def stay(self, labels: Host) -> Host:
        own, arcs = labels[0], self.matrix.tocoo()
        size = np.bincount(own + 1, self.visited[0])[own + 1]
        kept = np.bincount(arcs.row, arcs.data * (own[arcs.row] == own[arcs.col]), minlength=len(own))
        return (kept + self.jump * size)[None]

    def coupling(self, labels: Host, weights: Host) -> Host:
        members = _members(labels, labels.max() + 1)
        flows = (members.T @ sparse.diags_array(weights) @ (self.matrix @ members)).toarray()
        return flows + np.outer(members.T @ (weights * self.jump), members.sum(axis=0))

    def stationary(self) -> Host:
        start = self.visited[0] / self.visited.sum()
        return long_run(self.matrix, start, self.jump > 0)[None]

    def flow(self) -> "_SparseFlow":
        mass = self.stationary()[0]
        half = sparse.diags_array(mass / 2) @ self.matrix
        half = half - sparse.diags_array(half.diagonal())
        symmetric = (half + half.T).tocsr()
        jump = mass * self.jump / 2
        linked = symmetric.sum(axis=1) + self.visited[0] * (jump * (self.visited.sum() - 2) + jump.sum())
        degree = 2 * (half.sum(axis=1) + jump * (self.visited.sum() - 1))
        return _SparseFlow(symmetric, jump, mass[None], degree[None], linked[None])


def _members(labels: Host, k: int) -> Any:
    """(n, k) CSR: 1 where the state is in the cluster."""
    labelled = labels >= 0
    starts = np.concatenate([[0], np.cumsum(labelled)])
    arrays = np.ones(starts[-1]), labels[labelled].astype(np.int32), starts.astype(np.int32)
    return sparse.csr_array(arrays, shape=(len(labels), k))


@dataclass(frozen=True)
class _SparseFlow:
    symmetric: Any
    jump: Host  # (n,) the flow from a dangling state to each other state, halved
    mass: Host
    degree: Host
    linked: Host

    def below(self, samples: Host, place: Host, first: Host) -> Host:
        own, start, arcs = place[0], first[0], self.symmetric.tocoo(copy=False)
        ends = own[arcs.col]
        link = np.bincount(arcs.row, arcs.data * ((ends < own[arcs.row]) & (ends >= start[arcs.row])), len(own))
        jumps_before = np.cumsum(np.bincount(own + 1, self.jump * (own >= 0), len(own) + 1))
        return (link + self.jump * (own - start) + jumps_before[own] - jumps_before[start])[None]

    def links(self, samples: Host, labels: Host, k: int, paired: Host | None = None) -> "_LinkList":
        own, flows = labels[0], self.symmetric
        # Each arc is redirected to its end's cluster, or to a spare column, and like arcs are summed.
        column = np.where(own < 0, k, own).astype(np.min_scalar_type(k))[flows.indices]
        summed = sparse.csr_array((flows.data, column.astype(np.int32), flows.indptr), shape=(len(own), k + 1))
        if k <= _CANDIDATES:
            stored = sparse.coo_array(summed.toarray()[:, :k])
        else:
            summed = summed[:, :k]
            summed.sum_duplicates()
            stored = summed.tocoo()
        size, jump = (np.bincount(own + 1, each, minlength=k + 1)[1:] for each in (None, self.jump))
        return _LinkList(self, stored, own, size, jump)


@dataclass(frozen=True)
class _LinkList:
    flow: _SparseFlow
    stored: Any  # (n, k) COO
    labels: Host
    cluster_size: Host
    cluster_jump: Host

    def _by_jumps(self, cluster: Host) -> Host:
        if not self.flow.jump.any():
            return np.zeros(cluster.shape)
        return self.flow.jump * (self.cluster_size[cluster] - 2 * (cluster == self.labels)) + self.cluster_jump[cluster]

    def to(self, cluster: Host) -> Host:
        row = self.stored.row
        wanted = self.stored.data * (self.stored.col == cluster[0, row])
        return np.bincount(row, wanted, minlength=len(self.labels)) + self._by_jumps(np.maximum(cluster, 0))

    def candidates(self) -> tuple[Host, Host]:
        """The other clusters that each state is most linked with; its own fills the spare places."""
        other = self.stored.col != self.labels[self.stored.row]
        row, column, value = self.stored.row[other], self.stored.col[other], self.stored.data[other]
        rank = rank_within(row, -value)
        best = rank < _CANDIDATES
        cluster = np.tile(np.maximum(self.labels, 0), (rank[best].max(initial=0) + 1, 1))
        link = np.zeros(cluster.shape)
        cluster[rank[best], row[best]] = column[best]
        link[rank[best], row[best]] = value[best]
        return cluster[None], (link + self._by_jumps(cluster))[None]

    def relabelled(self, rows: Host, labels: Host) -> "_LinkList":
        return self.flow.links(rows, labels, self.stored.shape[1])
