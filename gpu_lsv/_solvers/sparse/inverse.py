"""L⁺ of a sparse node with at most one closed class."""

import numpy as np

from ..._arrays import Host
from ..._backend import to_host
from ..._chains.device import beside
from ..._linalg.gth import LEAST_LEAK
from .node import SparseNode

# So many steps from a uniform start give a first guess of a likely state.
_GUESSING_STEPS = 100
# An anchor with this share of the largest probability costs at most three digits.
_LIKELY = 1e-3
# Each try takes a factorisation, and the second nearly always has a likely anchor.
_ANCHOR_TRIES = 3


class Pseudoinverse:
    """Takes a vector (m,) or several (m, c).

    With K = I − A + e_r e_rᵀ, the matrix K − leak·1ᵀ/m is L + e_r e_rᵀ. Sherman and Morrison's formula
    gives its inverse, which is a generalised inverse of L, and accurate if the anchor r is a likely state.
    """

    def __init__(self, node: SparseNode, restart: float = LEAST_LEAK, *, is_stiff: bool = False) -> None:
        self._is_stiff = is_stiff
        self._leak = node.leak + restart
        self._pi = _rough_distribution(node)
        essential = node.classes >= 0 if node.classes.max() >= 0 else np.ones(node.size, bool)
        for _ in range(_ANCHOR_TRIES):
            anchor = int(np.argmax(np.where(essential, self._pi, -np.inf)))
            self._anchor_at(node, anchor)
            if self._pi[anchor] >= _LIKELY * self._pi.max():
                break

    def _anchor_at(self, node: SparseNode, anchor: int) -> None:
        held = np.zeros(node.size)
        held[anchor] = 1
        self.system = node.system.with_values(node.moves, self._leak + held, is_stiff=self._is_stiff)
        self._visits = self.system.solve_transposed(np.ones(node.size))
        # The formula's denominator 1 − mean(K⁻¹leak) equals mean(K⁻¹e_r), which cancels nothing.
        self._spread = self._visits / self._visits[anchor]
        pi = self._solve_transposed(held)
        pi /= np.abs(pi).max()
        self._pi = pi / np.linalg.norm(pi)

    def _solve_transposed(self, x: Host) -> Host:
        y = self.system.solve_transposed(x)
        return y + np.multiply.outer(self._spread, self._leak @ y)

    def transposed(self, x: Host) -> Host:
        """L⁺ᵀx for x ⟂ 1."""
        return self.without_pi(self._solve_transposed(x))

    def without_pi(self, y: Host) -> Host:
        """The part of y that is ⟂ π."""
        return y - np.multiply.outer(self._pi, self._pi @ y)

    def times(self, y: Host) -> Host:
        """L⁺y for y ⟂ π, up to a multiple of 1."""
        return self.system.solve(y + np.multiply.outer(self._leak, self._spread @ y))

    def term_sizes(self) -> Host:
        """(m,) how large the terms are that make each entry of L⁺ᵀx, for an even unit vector x."""
        y = (self._visits + (self._leak @ self._visits) * self._spread) / np.sqrt(len(self._leak))
        return y + (self._pi @ y) * self._pi


def _rough_distribution(node: SparseNode) -> Host:
    """Where the chain of jumps spends its time early on. Loops are left out, so laziness does not slow it."""
    leaving, backward = beside(node.moves, node.leaving + LEAST_LEAK), node.moves.T
    flow = beside(node.moves, np.full(node.size, 1 / node.size))
    for _ in range(_GUESSING_STEPS):
        flow = (flow + backward @ (flow / leaving)) / 2
    return to_host(flow / leaving)
