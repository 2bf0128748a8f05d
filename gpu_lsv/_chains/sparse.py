"""One sparse chain, on the CPU. Nothing here is of size n × n."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from .._backend import Backend, Host
from .._errors import ConvergenceError
from .graph import factorises_cheaply
from .nodes import Nodes, rank_within
from .protocol import RESTART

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
        degree = symmetric.sum(axis=1) + self.visited[0] * (jump * (self.visited.sum() - 2) + jump.sum())
        return _SparseFlow(symmetric, jump, mass[None], degree[None])


def laplacian(matrix: Any, leak: Host) -> Any:
    """I − A for a sub-stochastic A, with a diagonal made of sums, not differences."""
    moves = matrix - sparse.diags_array(matrix.diagonal())
    return sparse.diags_array(moves.sum(axis=1) + leak) - moves


def factorise(system: Any) -> Any:
    """A sparse LU of an M-matrix, which needs no pivoting and so keeps a symmetric ordering."""
    options = {"SymmetricMode": True}
    return linalg.splu(system.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)


def long_run(matrix: Any, start: Host, dangling: Host) -> Host:
    """The stationary distribution, with dangling states and rare restarts sent to `start`."""
    backward = matrix.T

    def step(x: Host) -> Host:
        return (backward @ x + (x[dangling].sum() + RESTART * start.sum()) * start) / (1 + RESTART)

    def iterate(guess: Host, steps: int) -> tuple[Host, bool]:
        source = step(np.zeros_like(start))
        operator = linalg.LinearOperator(matrix.shape, lambda x: x - step(x) + source, dtype=float)
        # SciPy's breakdown tests are absolute, so solve for a correction scaled to unit residual.
        residual = step(guess) - guess
        scale, target = np.linalg.norm(residual), 1e-13 * np.linalg.norm(guess)
        if scale > target:
            with np.errstate(all="ignore"):
                change = linalg.bicgstab(operator, residual / scale, rtol=target / scale, maxiter=steps)[0]
            if np.isfinite(change).all():
                guess = guess + scale * change
        guess = step(np.maximum(guess, 0))
        return guess, bool(np.abs(step(guess) - guess).sum() <= 1e-11 * guess.sum())

    mass, found = iterate(start, 100)
    if not found and factorises_cheaply(matrix):
        # Both kinds of jump land on `start`, so they only scale the solution.
        mass, found = factorise(laplacian(matrix, dangling + RESTART)).solve(start, trans="T"), True
    for _ in range(10):
        if not found:
            mass, found = iterate(mass, 2000)
    if not found:
        raise ConvergenceError(
            "The stationary distribution did not converge: the chain mixes too slowly for iteration "
            "and is too densely linked to factorise. Use a longer lag time, or go without refine "
            "and the stationary coupling matrix."
        )
    return mass / mass.sum()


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

    def links(self, samples: Host, labels: Host, k: int, paired: Host | None = None) -> "_LinkList":
        members = _members(labels[0], k)
        stored = (self.symmetric @ members).tocoo()
        return _LinkList(self, stored, labels[0], members.sum(axis=0), members.T @ self.jump)


@dataclass(frozen=True)
class _LinkList:
    flow: _SparseFlow
    stored: Any  # (n, k) COO
    labels: Host
    cluster_size: Host
    cluster_jump: Host

    def _by_jumps(self, cluster: Host) -> Host:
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
