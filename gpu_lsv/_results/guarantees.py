"""What the paper proves about a clustering."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from .._arrays import Array, Host
from .._backend import cpu
from .._chains.dense import DenseChains
from .._chains.sparse import SparseChain, as_sparse
from .._core.nodes import Nodes
from .._linalg.perron import KNOWN, perron_brackets
from .._progress import status_line
from .._rules.solution import Solution
from .._solvers.choose import usual_solver
from .._threads import one_blas_thread
from .tree import exported, splits_of


@dataclass(frozen=True, eq=False, repr=False)
class Guarantees:
    """What the paper proves about a result. Each value is computed when it is first read.

    Examples
    --------
    >>> import gpu_lsv
    >>> proved = gpu_lsv.cluster(gpu_lsv.datasets.load("courtois"), tau=0.1).guarantees
    >>> proved.perron_values.round(4)
    array([0.9991, 0.9993, 0.9999])
    >>> proved.distance_lower_bound <= proved.decoupled_distance
    True
    """

    _solution: Solution
    _shows_progress: bool = False

    def __reduce__(self) -> tuple[object, ...]:
        """Without the cached arrays, which may be a GPU's."""
        return Guarantees, (self._solution,)

    def __repr__(self) -> str:
        return (
            f"Guarantees(distance_lower_bound={self.distance_lower_bound:.4g}, "
            f"decoupled_distance={self.decoupled_distance:.4g})"
        )

    @cached_property
    def perron_values(self) -> Array:
        """(k,) the spectral radius of each T[cluster]: the long-run chance to stay for one more step.

        It is the middle of `perron_bounds`, and NaN, for unknown, where those are more than 1e-6 apart.
        """
        low, high = self._perron_bounds.T
        return self._solution.chains.backend.put(np.where(high - low <= KNOWN, (low + high) / 2, np.nan))

    @cached_property
    def perron_bounds(self) -> Array:
        """(k, 2) a lower and an upper bound on each Perron value, proved by Collatz and Wielandt's ratios."""
        return exported(self._solution.chains.backend, self._perron_bounds)

    @cached_property
    def _perron_bounds(self) -> Host:
        chains = self._solution.chains
        with chains.backend.active(), one_blas_thread(), status_line(enabled=self._shows_progress):
            return perron_brackets(as_sparse(chains), self._solution.labels[0])

    @cached_property
    def split_bounds(self) -> Array:
        """`Split.bound`, which is 1 − σ√m, for each split of the tree. A lumped chain's prove nothing, and are NaN."""
        tree = splits_of(self._solution, cpu())
        return self._solution.chains.backend.put(np.array([split.bound for split in tree], float))

    @cached_property
    def distance_lower_bound(self) -> float:
        """σ of the whole chain. No completely decoupled chain is nearer to T in the Frobenius norm."""
        if (rounds := self._solution.forest.rounds) and self._solution.lumps is None:
            return float(rounds[0].sigma[0])
        chains = self._solution.chains
        root = Nodes.where(self._solution.forest.roots(), np.ones(1, bool))
        if root.size[0] == 1:
            return 0.0
        with chains.backend.active(), one_blas_thread(), status_line(enabled=self._shows_progress):
            return float(usual_solver(chains)(chains, root, np.array([np.inf])).sigma[0])

    @cached_property
    def _blocks(self) -> tuple[Host, Host]:
        """Each state's block, and what the fix adds to each entry of its row within the block."""
        chains, labels = self._solution.chains, self._solution.labels
        block = np.where(chains.visited, np.where(labels < 0, labels.max() + 1, labels), -1)
        with chains.backend.active():
            lost = np.maximum(1 - chains.stay(block)[0], 0) * chains.visited[0]
        return block[0], lost / np.bincount(block[0] + 1)[block[0] + 1]

    @cached_property
    def decoupled_chain(self) -> Array | linalg.LinearOperator:
        """The direct sum of dnf(T[cluster]): the nearest chain that never leaves a cluster.

        It is (n, n), in the states' own order. Unclustered states form one more block, and the rows
        of states never visited stay zero. The fix fills the blocks, so the sparse solver gives a
        SciPy LinearOperator.
        """
        return self._decoupled()

    def _decoupled(self) -> Array | linalg.LinearOperator:
        """A new one for each caller: the user may change the one that was handed out."""
        chains, (block, added) = self._solution.chains, self._blocks
        if isinstance(chains, DenseChains):
            xp, put = chains.backend.xp, chains.backend.put
            with chains.backend.active():
                same = put(block)[:, None] == put(block)[None, :]
                return xp.where(same, chains.stack[0, :, :] + put(added)[:, None], 0.0)
        assert isinstance(chains, SparseChain)
        arcs = chains.matrix.tocoo()
        inner = sparse.csr_array((arcs.data * (block[arcs.row] == block[arcs.col]), arcs.coords), arcs.shape)
        members = sparse.csr_array((np.ones(len(block)), (np.arange(len(block)), block + 1)))
        spread = sparse.diags_array(added + chains.jump) @ members
        operator = linalg.aslinearoperator
        return operator(inner) + operator(spread) @ operator(members.T)

    @cached_property
    def decoupled_distance(self) -> float:
        """The Frobenius distance from T to `decoupled_chain`."""
        chains, (block, added) = self._solution.chains, self._blocks
        if isinstance(chains, DenseChains):
            with chains.backend.active():
                return float(chains.backend.xp.sum((chains.stack[0, :, :] - self._decoupled()) ** 2)) ** 0.5
        assert isinstance(chains, SparseChain)
        arcs, size = chains.matrix.tocoo(), np.bincount(block + 1)[block + 1]
        removed = np.sum(arcs.data[block[arcs.row] != block[arcs.col]] ** 2)
        return float(np.sqrt(removed + chains.jump**2 @ (chains.visited.sum() - size) + added**2 @ size))
