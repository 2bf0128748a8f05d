"""One sparse chain. Nothing here is of size n × n.

The host keeps the matrix, for what follows its arcs one by one. Repeated products use `moves`, which may lie on a GPU.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .._arrays import Array, Csr, Host, Sparse
from .._backend import Backend, cpu, to_host
from .._core.nodes import Nodes
from .dense import DenseChains
from .device import beside, uploaded
from .graph import closed_classes
from .protocol import Chains, exit_rate_of
from .sparse_algebra import masked, repeat_by_row, row_sums, with_entries, without_loops


@dataclass(frozen=True, eq=False)
class SparseChain:
    """See `Chains`. A dangling state's row is stored empty, and stands for a uniform one."""

    backend: Backend
    matrix: Csr  # float64, no stored zeros
    visited: Host  # (1, n)

    def __reduce__(self) -> tuple[object, ...]:
        """Without what is cached, which may be a GPU's."""
        return SparseChain, (self.backend, self.matrix, self.visited)

    @cached_property
    def moves(self) -> Sparse:
        """The matrix without its loops, on the backend. This is the chain's one upload."""
        return uploaded(self.backend, without_loops(self.matrix))

    @property
    def on_cpu(self) -> "SparseChain":
        return SparseChain(cpu(), self.matrix, self.visited) if self.backend.is_gpu else self

    @cached_property
    def classes(self) -> Host:
        """(n,) from `closed_classes`. A class with a dangling state is not closed."""
        return closed_classes(self.matrix, self.dangling[0] | ~self.visited[0])

    @cached_property
    def jump(self) -> Host:
        """(n,) what each row adds to the entry of every visited state: nothing, unless it dangles."""
        return self.dangling[0] / self.visited.sum()

    @cached_property
    def dangling(self) -> Host:
        return self.visited & (np.diff(self.matrix.indptr) == 0)

    @cached_property
    def leaving(self) -> Host:
        return to_host(row_sums(self.moves)) + self.dangling - self.jump

    @cached_property
    def exit_rate(self) -> Host:
        return exit_rate_of(self.leaving, self.visited)

    @property
    def uniform(self) -> Host:
        """(1, n) the uniform distribution on the visited states."""
        return self.visited / self.visited.sum()

    def times(self, values: Host) -> Host:
        """T times (n, c) values, with the jumps of the dangling states."""
        image = to_host(self.moves @ beside(self.moves, values)) + self._loops[:, None] * values
        return image + np.outer(self.jump, values[self.visited[0]].sum(axis=0)) if self.dangling.any() else image

    @cached_property
    def _loops(self) -> Host:
        return self.matrix.diagonal()

    def one(self, sample: int) -> "SparseChain":
        return self

    def blocks(self, nodes: Nodes, width: int) -> Array:
        row, column, value = self._arcs(nodes)
        inside = column >= 0
        row, column = row[inside], column[inside]
        owner = nodes.owner[row]
        blocks = nodes.padded(self.jump[nodes.states], width)[:, :, None] * nodes.inside(width)[:, None, :]
        blocks[owner, row - nodes.start[owner], column - nodes.start[owner]] = value[inside]
        return self.backend.put(blocks)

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

    def crossing(self, labels: Host) -> Host:
        """(n,) the chance to step into another cluster, summed so that a tiny one keeps its digits."""
        moves, there = self.moves, beside(self.moves, labels.astype(np.int32))
        end = there[moves.indices]
        crosses = (end >= 0) & (end != repeat_by_row(moves, there))
        across = with_entries(moves, moves.data * crosses)
        elsewhere = np.sum(labels >= 0) - np.bincount(labels + 1)[labels + 1]
        return to_host(row_sums(across)) + self.jump * elsewhere

    def coupling(self, labels: Host, weights: Host) -> Host:
        members = membership(labels, labels.max() + 1)
        flows = (members.T @ sparse.diags_array(weights) @ (self.matrix @ members)).toarray()
        return flows + np.outer(members.T @ (weights * self.jump), members.sum(axis=0))


def as_sparse(chain: Chains) -> SparseChain:
    """One chain in sparse storage on the host, for the methods that follow its arcs."""
    if isinstance(chain, SparseChain):
        return chain
    assert isinstance(chain, DenseChains)
    matrix = sparse.csr_array(to_host(chain.stack[0, :, :]))
    return SparseChain(cpu(), masked(matrix, ~repeat_by_row(matrix, chain.dangling[0])), chain.visited)


def membership(labels: Host, k: int) -> Csr:
    """(n, k) CSR: 1 where the state is in the cluster."""
    labelled = labels >= 0
    starts = np.concatenate([[0], np.cumsum(labelled)])
    arrays = np.ones(starts[-1]), labels[labelled].astype(np.int32), starts.astype(np.int32)
    return sparse.csr_array(arrays, shape=(len(labels), k))
