"""One node of a sparse chain as a linear operator. The dangling node fix is never formed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._arrays import Host
from ..._chains.graph import closed_classes, factorises_cheaply
from ..._chains.sparse import SparseChain
from ..._chains.sparse_algebra import factorise, for_products, laplacian

# So many lazy steps from a uniform start give a first guess of a likely state.
_GUESSING_STEPS = 20
# An anchor with this share of the largest probability costs at most three digits.
_LIKELY = 1e-3
# Each try takes an LU, and the second nearly always has a likely anchor.
_ANCHOR_TRIES = 3


@dataclass(frozen=True)
class SparseNode:
    """L = (I − A)(I − J/m) for a sub-stochastic A."""

    matrix: Any  # A, in CSR
    leak: Host  # what each row lacks, which the fix spreads evenly

    @classmethod
    def of(cls, chain: SparseChain, states: Host) -> "SparseNode":
        outside = np.ones(chain.matrix.shape[0])
        outside[states] = 0
        rows = chain.matrix[states] if outside.any() else chain.matrix
        # A dangling row is empty, and the fix spreads all of it.
        return cls(rows[:, states] if outside.any() else rows, rows @ outside + (chain.jump[states] > 0))

    @property
    def size(self) -> int:
        return len(self.leak)

    @cached_property
    def classes(self) -> Host:
        return closed_classes(self.matrix, self.leak > 0)

    @cached_property
    def factorises_cheaply(self) -> bool:
        return factorises_cheaply(self.matrix)

    @cached_property
    def _products(self) -> tuple[Any, Any]:
        return for_products(self.matrix)

    def forward(self, x: Host) -> Host:
        """Lx for x ⟂ 1."""
        image = self._products[0] @ x
        return np.subtract(x, image, out=image)

    def gram(self, x: Host) -> Host:
        """LᵀLx for x ⟂ 1, up to a multiple of 1."""
        image = self.forward(x)
        image -= self._products[1] @ image
        return image


class Pseudoinverse:
    """L⁺ of a node with at most one closed class, from one sparse LU.

    With K = I − A + e_r e_rᵀ, the matrix K − leak·1ᵀ/m is L + e_r e_rᵀ. Sherman and Morrison's formula
    gives its inverse, which is a generalised inverse of L, and accurate if state r is a likely one.
    """

    def __init__(self, node: SparseNode) -> None:
        size = len(node.leak)
        self._leak = node.leak
        self.pi = np.full(size, 1 / size)
        for _ in range(_GUESSING_STEPS):
            self.pi = (self.pi + self.pi @ node.matrix) / 2
        essential = node.classes >= 0 if node.classes.max() >= 0 else np.ones(size, bool)
        for _ in range(_ANCHOR_TRIES):
            anchor = np.arange(size) == np.argmax(np.where(essential, np.abs(self.pi), -1))
            self._lu = factorise(laplacian(node.matrix, node.leak + anchor))
            # The formula's denominator 1 − mean(K⁻¹leak) equals mean(K⁻¹e_r), which cancels nothing.
            self._spread = self._lu.solve(np.ones(size), trans="T") / self._lu.solve(1.0 * anchor).sum()
            self.pi = self._solve_transposed(1.0 * anchor)
            self.pi /= np.linalg.norm(self.pi)
            if self.pi[anchor] >= _LIKELY * np.abs(self.pi).max():
                break

    def _solve_transposed(self, x: Host) -> Host:
        y = self._lu.solve(x, trans="T")
        return y + (self._leak @ y) * self._spread

    def transposed(self, x: Host) -> Host:
        """L⁺ᵀx for x ⟂ 1."""
        y = self._solve_transposed(x)
        return y - (self.pi @ y) * self.pi

    def gram(self, x: Host) -> Host:
        """(LᵀL)⁺x for x ⟂ 1, up to a multiple of 1."""
        y = self.transposed(x)
        return self._lu.solve(y + (self._spread @ y) * self._leak)
