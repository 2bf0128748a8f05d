"""One node of a sparse chain as a linear operator. The dangling node fix is never formed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._arrays import Array, Csr, Host, Sparse
from ..._backend import to_host
from ..._chains.device import beside, on_host
from ..._chains.products import Product
from ..._chains.sparse import SparseChain
from ..._chains.sparse_algebra import inside_and_out, row_sums
from ..._linalg.laplacian import Laplacian

# A Lanczos step visits each arc twice. Its vector work costs as much as so many arcs a state, and its calls so many.
_ARCS_A_STATE = 8
_ARCS_A_STEP = 30_000


@dataclass(frozen=True)
class SparseNode:
    """L = (I − A)(I − J/m) for a sub-stochastic A. Products take a vector (m,) or several (m, c)."""

    moves: Sparse  # A without its loops, on the backend
    leak: Host  # what each row lacks, which the fix spreads evenly
    classes: Host  # from `closed_classes`

    @classmethod
    def of(cls, chain: SparseChain, states: Host) -> "SparseNode":
        # A dangling row is empty, and the fix spreads all of it.
        dangling = chain.dangling[0, states]
        if len(states) == chain.visited.size:
            return cls(chain.moves, 1.0 * dangling, chain.classes)
        moves, exits = inside_and_out(chain.moves, states)
        return cls(moves, exits + dangling, _whole_classes(chain.classes, states))

    @property
    def size(self) -> int:
        return len(self.leak)

    @cached_property
    def leaving(self) -> Host:
        return to_host(row_sums(self.moves)) + self.leak

    @cached_property
    def matrix(self) -> Csr:
        """A on the host."""
        return sparse.csr_array(on_host(self.moves) + sparse.diags_array(np.maximum(1 - self.leaving, 0)))

    @cached_property
    def system(self) -> Laplacian:
        """I − A. An inverse is applied again and again, and needs every digit, so it is eliminated if it can be."""
        return Laplacian(self.moves, self.leak, solves=np.inf)

    @cached_property
    def steps_an_elimination(self) -> float:
        """How many Lanczos steps cost as much as eliminating the node. Infinite if that cannot be done."""
        return self.system.elimination_cost / (2 * self.moves.nnz + _ARCS_A_STATE * self.size + _ARCS_A_STEP)

    @cached_property
    def _products(self) -> tuple[Product, Product]:
        return Product(self.moves, is_scattered=True), Product(self.moves.T.tocsr(), is_scattered=True)

    def forward(self, x: Host) -> Host:
        """(I − A)x, which is Lx for x ⟂ 1."""
        return self._applied(self._products[:1], x)

    def gram(self, x: Host) -> Host:
        """LᵀLx for x ⟂ 1, up to a multiple of 1."""
        return self._applied(self._products, x)

    def _applied(self, products: tuple[Product, ...], x: Host) -> Host:
        """The diagonal is made of sums, not differences."""
        y, diagonal = beside(self.moves, x), self._diagonal if x.ndim == 1 else self._diagonal[:, None]
        for product in products:
            y = diagonal * y - product(y)
        return to_host(y)

    @cached_property
    def _diagonal(self) -> Array:
        return beside(self.moves, self.leaving)


def _whole_classes(classes: Host, states: Host) -> Host:
    """A node's closed classes are those of the chain that lie wholly within it."""
    size, own = np.bincount(classes + 1), classes[states] + 1
    is_whole = np.bincount(own, minlength=len(size)) == size
    is_whole[0] = False
    return np.where(is_whole[own], np.cumsum(is_whole)[own] - 1, -1)
