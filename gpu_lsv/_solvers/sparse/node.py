"""One node of a sparse chain as a linear operator. The dangling node fix is never formed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._arrays import Csr, Host
from ..._chains.graph import closed_classes
from ..._chains.products import Product
from ..._chains.sparse import SparseChain
from ..._chains.sparse_algebra import laplacian, masked, row_sums
from ..._linalg.laplacian import Laplacian

# A Lanczos step visits each arc twice. Its vector work costs as much as so many arcs a state, and its calls so many.
_ARCS_A_STATE = 8
_ARCS_A_STEP = 30_000


@dataclass(frozen=True)
class SparseNode:
    """L = (I − A)(I − J/m) for a sub-stochastic A. Products take a vector (m,) or several (m, c)."""

    matrix: Csr  # A
    leak: Host  # what each row lacks, which the fix spreads evenly
    may_be_closed: bool = True  # false if it is known to have no closed class

    @classmethod
    def of(cls, chain: SparseChain, states: Host) -> "SparseNode":
        # A dangling row is empty, and the fix spreads all of it.
        dangling = chain.dangling[0, states]
        if len(states) == chain.matrix.shape[0]:
            return cls(chain.matrix, dangling.astype(float))
        place = np.full(chain.matrix.shape[0], -1, chain.matrix.indices.dtype)
        place[states] = np.arange(len(states))
        rows = chain.matrix[states]
        rows.indices = place[rows.indices]
        inner = masked(rows, rows.indices >= 0)
        block = sparse.csr_array((inner.data, inner.indices, inner.indptr), shape=(len(states),) * 2)
        # The node's closed classes are those of the chain that lie wholly within it.
        size, inside = np.bincount(chain.classes + 1), chain.classes[states] + 1
        may_be_closed = bool(np.any((np.bincount(inside, minlength=len(size)) == size)[1:]))
        return cls(block, row_sums(rows, rows.data * (rows.indices < 0)) + dangling, may_be_closed)

    @property
    def size(self) -> int:
        return len(self.leak)

    @cached_property
    def classes(self) -> Host:
        return closed_classes(self.matrix, self.leak > 0) if self.may_be_closed else np.full(self.size, -1)

    @cached_property
    def system(self) -> Laplacian:
        """I − A. An inverse is applied again and again, and needs every digit, so it is eliminated if it can be."""
        return Laplacian(self.matrix, self.leak, solves=np.inf)

    @cached_property
    def steps_an_elimination(self) -> float:
        """How many Lanczos steps cost as much as eliminating the node. Infinite if that cannot be done."""
        return self.system.elimination_cost / (2 * self.matrix.nnz + _ARCS_A_STATE * self.size + _ARCS_A_STEP)

    @cached_property
    def _products(self) -> tuple[Product, Product]:
        system = laplacian(self.matrix, self.leak)
        return Product(system, is_scattered=True), Product(system.T.tocsr(), is_scattered=True)

    def forward(self, x: Host) -> Host:
        """(I − A)x, which is Lx for x ⟂ 1."""
        return self._products[0](x)

    def gram(self, x: Host) -> Host:
        """LᵀLx for x ⟂ 1, up to a multiple of 1."""
        return self._products[1](self.forward(x))
