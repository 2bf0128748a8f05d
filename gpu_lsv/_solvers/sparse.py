"""The sparse solver: Lanczos where blocks mix well, a sparse LU where they mix slowly. CPU only."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._backend import Host
from .._chains.graph import closed_classes
from .._chains.nodes import Nodes
from .._chains.protocol import Chains
from .._chains.sparse import SparseChain
from .._chains.sparse_algebra import long_run
from .._errors import ConvergenceError
from .decoupled import null_vector
from .interface import ACCURACY, EPS, Answer, error_bound
from .krylov import solve_krylov
from .long_lanczos import LongLanczos, Pair
from .sparse_node import Pseudoinverse, SparseNode

DENSE_SIZE = 128
"""Nodes of up to this many states go to the dense solver."""
_RESCUE_SIZE = 2000  # and up to this many, if the sparse methods leave them in doubt
_STEPS_BEFORE_LU = 100
_MOST_STEPS = 30_000
_MOST_INVERSE_STEPS = 500
# With no SVD to turn to, a vector that rounding keeps from ACCURACY is still accepted within this.
_LEAST_ACCURACY = 1e-5
# An LU is exact for a matrix a few roundings away, so it cannot tell a smaller σ from zero.
_LEAST_SIGMA = 1e-12

Solved = tuple[float, Host]


@dataclass(frozen=True)
class SparseSolver:
    report: Callable[[str], None] = lambda message: None

    def __call__(self, chains: Chains, nodes: Nodes, limit: Host) -> Answer:
        assert isinstance(chains, SparseChain)
        sigma, u = np.full(len(nodes), np.nan), np.zeros(len(nodes.states))
        for j in np.flatnonzero(nodes.size > DENSE_SIZE):
            flat = slice(nodes.start[j], nodes.start[j] + nodes.size[j])
            if solved := self._solve(chains, nodes.states[flat], float(limit[j])):
                sigma[j], u[flat] = solved
            elif nodes.size[j] > _RESCUE_SIZE:
                raise ConvergenceError(
                    f"The singular vector of a set of {nodes.size[j]:,} states did not converge: its σ is too "
                    "small, or too close to the next, for the sparse solver. Estimate the chain at a longer "
                    "lag time, drop its negligible entries, or use solver='krylov' if a dense copy fits in memory."
                )
        if (rest := np.flatnonzero(np.isnan(sigma))).size:
            sigma[rest], u[nodes.entries(rest)] = solve_krylov(chains, nodes.take(rest), limit[rest])
        return Answer(sigma, u)

    def _solve(self, chain: SparseChain, states: Host, limit: float) -> Solved | None:
        node = SparseNode.of(chain, states)
        if node.classes.max() > 0:
            mass = long_run(node.matrix, (node.classes >= 0) / np.sum(node.classes >= 0), node.classes < -1)
            return 0.0, null_vector(node.classes, mass, np.zeros(len(states), int))
        solved = self._by_lanczos(node, limit)
        if not solved and node.factorises_cheaply:
            solved = self._by_inverse(node)
        if not solved and len(states) > _RESCUE_SIZE:
            solved = self._by_weak_arcs(chain, states, node)
        return solved

    def _by_lanczos(self, node: SparseNode, limit: float) -> Solved | None:
        size = len(node.leak)
        run, search = LongLanczos(node.gram, size), _Search()
        while len(run) < _MOST_STEPS:
            self.report(f"{size:,} states, Lanczos step {len(run)}")
            run.advance(max(4, len(run) // 16))
            if run.excludes(limit**2):
                return np.inf, np.zeros(size)
            pair = run.pair()
            residual = pair.residual + pair.rounding / 4
            error = float(error_bound(*np.array([residual, pair.value, pair.following]), hidden=True))
            if found := search.judge(pair, error, lambda mix: node.forward(run.vector(mix))):
                return found if search.error <= ACCURACY or not node.factorises_cheaply else None
            # A run that is closing in on its answer is given longer.
            patience = _STEPS_BEFORE_LU * (3 if pair.residual < 1e-2 * pair.value else 1)
            if search.stalled or (len(run) >= patience and node.factorises_cheaply):
                break
        return None

    def _by_inverse(self, node: SparseNode) -> Solved | None:
        size = len(node.leak)
        self.report(f"{size:,} states, sparse LU")
        try:
            inverse = Pseudoinverse(node)
        except RuntimeError:  # SuperLU's word for a pivot that cancelled to zero
            return None
        run, search = LongLanczos(lambda x: -inverse.gram(x), size), _Search()
        run.advance(1)
        while len(run) < _MOST_INVERSE_STEPS and not search.stalled:
            self.report(f"{size:,} states, inverse step {len(run)}")
            run.advance(1)
            pair = run.pair()
            if not -pair.value < _LEAST_SIGMA**-2:
                return None
            gap = min(pair.following - pair.value, -pair.value)
            error = (pair.residual + pair.rounding) / gap if gap > 0 else np.inf
            if found := search.judge(pair, error, lambda mix: inverse.transposed(run.vector(mix))):
                stretch, u = found
                # The LU's rounding shifts weight between slow sets, which is in proportion to π.
                return 1 / stretch, np.where(np.abs(u) > 16 * EPS * stretch * np.abs(inverse.pi), u, 0.0)
        return None

    def _by_weak_arcs(self, chain: SparseChain, states: Host, node: SparseNode) -> Solved | None:
        """For blocks joined only by tiny entries: to first order, x is constant on each and u follows its π."""
        for weak in (1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4):
            strong = sparse.csr_array(node.matrix * (node.matrix > weak))
            strong.eliminate_zeros()
            classes = closed_classes(strong, node.leak > weak)
            if classes.max() > 0:
                break
        size = np.bincount(classes + 1)[1:]
        if classes.min() < 0 or not 2 <= len(size) <= _RESCUE_SIZE:
            return None
        strong = sparse.diags_array(1 / strong.sum(axis=1)) @ strong
        pi = long_run(strong, np.full(len(states), 1 / len(states)), classes < 0)
        pi /= np.sqrt(np.bincount(classes, pi**2))[classes]
        members = sparse.csr_array((np.ones(len(states)), (np.arange(len(states)), classes)))
        rates = (members.T @ sparse.diags_array(pi) @ node.matrix @ members).toarray()
        rates += np.outer(np.bincount(classes, pi * node.leak), size / len(states))
        np.fill_diagonal(rates, 0)
        left, values, _ = np.linalg.svd((np.diag(rates.sum(axis=1)) - rates) / np.sqrt(size))
        # First order is enough only if every block mixes far faster than it is left.
        blocks = Nodes.where(_spread(classes, states, chain), size > 1)
        bar = np.full(len(blocks), values[0] / _LEAST_ACCURACY * 1e-2)
        if values[-2] < 1e-10 * values[0] or np.any(self(chain, blocks, bar).sigma <= bar):
            return None
        mix = np.where(np.abs(left[:, -2]) > 16 * EPS * values[0] / values[-2], left[:, -2], 0.0)
        return float(values[-2]), mix[classes] * pi


def _spread(classes: Host, states: Host, chain: SparseChain) -> Host:
    node_of = np.full(chain.visited.shape, -1)
    node_of[0, states] = classes
    return node_of


class _Search:
    """Follows a Ritz pair until its signs are certain, or until rounding stops its progress."""

    def __init__(self) -> None:
        self.error, self.stalled = np.inf, False
        self._target = ACCURACY
        self._best: Pair | None = None

    def judge(self, pair: Pair, error: float, image: Callable[[Host], Host]) -> Solved | None:
        """The length and direction of the Ritz vector's `image`, once they are as good as they will get."""
        if self._best is None or error <= self.error:
            self._best, self.error = pair, error
        # Without reorthogonalisation the residual touches the rounding level, and then rises again.
        past_best = self._best.residual < 1e3 * pair.rounding and pair.residual > 10 * self._best.residual
        self.stalled = pair.residual <= pair.rounding or past_best
        if self.error > (_LEAST_ACCURACY if self.stalled else self._target):
            return None
        u = image(self._best.mix)
        length = float(np.linalg.norm(u))
        u /= length
        self._target = np.abs(u).min() / 2
        if self.stalled or self.error < 2 * self._target:
            return length, np.where(np.abs(u) > self.error + 256 * EPS, u, 0.0)
        return None
