"""The sparse solver: which method each node gets."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Host
from ..._chains.protocol import Chains
from ..._chains.sparse import SparseChain
from ..._chains.sparse_algebra import inside_and_out
from ..._core.bisection import Answer
from ..._core.nodes import Nodes
from ..._errors import ConvergenceError
from ..._linalg.stationary import stationary_of_rates
from ..dense.krylov import solve_krylov
from ..null_vector import null_vector
from .iterations import by_inverse, by_lanczos, by_short_lanczos
from .node import SparseNode
from .search import Solved
from .weak_arcs import first_order

DENSE_SIZE = 200
"""Nodes of up to this many states go to the dense solver, which takes many at once."""
# A dense SVD of this many states still takes only seconds, so it settles what the sparse methods cannot.
_RESCUE_SIZE = 2000


@dataclass(frozen=True)
class SparseSolver:
    is_rough: bool = False  # u only starts a search, so a few digits will do

    def __call__(self, chains: Chains, nodes: Nodes, limit: Host) -> Answer:
        assert isinstance(chains, SparseChain)
        sigma, u = np.full(len(nodes), np.nan), np.zeros(len(nodes.states))
        for j in np.flatnonzero(nodes.size > DENSE_SIZE):
            flat = slice(nodes.start[j], nodes.start[j] + nodes.size[j])
            if solved := self._solve(chains, nodes.states[flat], float(limit[j])):
                sigma[j], u[flat] = solved
        if (rest := np.flatnonzero(np.isnan(sigma))).size:
            sigma[rest], u[nodes.entries(rest)] = solve_krylov(chains.on_cpu, nodes.take(rest), limit[rest])
        return Answer(sigma, u)

    def _solve(self, chain: SparseChain, states: Host, limit: float) -> Solved | None:
        """None leaves the node to the dense solver."""
        node = SparseNode.of(chain, states)
        if self.is_rough:
            return by_short_lanczos(node)
        if node.classes.max() > 0:
            return _by_closed_classes(node)
        solved = by_lanczos(node, limit)
        if not solved and not node.system.is_direct:
            solved = self._by_weak_arcs(chain, states, node)
        solved = solved or by_inverse(node)
        if solved or node.size <= _RESCUE_SIZE:
            return solved
        raise ConvergenceError(
            f"The singular vector of a set of {node.size:,} states did not converge: its σ is too "
            "small, or too close to the next, for the sparse solver. Estimate the chain at a longer "
            "lag time, drop its negligible entries, or use solver='krylov' if a dense copy fits in memory."
        )

    def _by_weak_arcs(self, chain: SparseChain, states: Host, node: SparseNode) -> Solved | None:
        """The first order is enough only if every block mixes far faster than it is left."""
        found = first_order(node)
        if found is None:
            return None
        node_of = np.full(chain.visited.shape, -1)
        node_of[0, states] = found.block
        blocks = Nodes.where(node_of, np.bincount(found.block) > 1)
        limit = np.full(len(blocks), found.least_sigma)
        return found.solved if np.all(self(chain, blocks, limit).sigma > limit) else None


def _by_closed_classes(node: SparseNode) -> Solved:
    essential = node.classes >= 0
    count, mass = essential.sum(), np.zeros(node.size)
    within = inside_and_out(node.moves, np.flatnonzero(essential))[0]
    mass[essential] = stationary_of_rates(within, np.full(count, 1 / count))
    return Solved(0.0, null_vector(node.classes, mass, np.zeros(node.size, int)))
