"""The smallest singular values of I − T, for choosing τ and for plots."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import linalg

from .._arrays import Host
from .._backend import to_host
from .._chains.protocol import Chains
from .._chains.sparse import SparseChain
from .._core.nodes import Nodes
from .._errors import ConvergenceError
from .dense.stacks import stacks
from .interface import start_vector
from .sparse.node import Pseudoinverse, SparseNode
from .sparse.solver import DENSE_SIZE

RESOLUTION = 1e-7
"""The values come from LᵀL, which resolves nothing smaller."""
# Up to this many states, all the values take about a second.
_WHOLE_SIZE = 2000
# Joins closed classes, so that one LU serves, and keeps the inverse within reach of float64.
_RESTART = RESOLUTION


def smallest_values(chains: Chains, count: int) -> tuple[Host, bool]:
    """(B, ≥ count) ascending singular values with the null one first, and whether these are all.

    Chains with fewer states are padded with NaN.
    Of a large chain, only `count` are found, to about three digits.
    """
    roots = Nodes.where(
        np.where(chains.visited, np.arange(len(chains.visited))[:, None], -1), np.ones(len(chains.visited), bool)
    )
    if isinstance(chains, SparseChain) and roots.size[0] > max(DENSE_SIZE, 2 * count):
        return _of_sparse(chains, roots.states, count)[None], False
    if roots.size.min() > _WHOLE_SIZE:
        try:
            return np.stack([_of_dense(chains, roots.take(np.array([b])), count) for b in range(len(roots))]), False
        except linalg.ArpackError:
            pass  # The whole spectrum is slower, and always there.
    values = np.full((len(roots), roots.size.max()), np.nan)
    values[:, 0] = 0
    for which, stack in stacks(chains, roots, np.flatnonzero(roots.size > 1)):
        laplacian = stack.laplacian()
        # The null vector and the padding all give zeros, which come first.
        squares = to_host(stack.backend.xp.linalg.eigvalsh(laplacian.mT @ laplacian))
        row, place = np.nonzero(stack.inside[:, 1:])
        values[which[row], place + 1] = np.sqrt(np.abs(squares[row, stack.width - roots.size[which[row]] + place + 1]))
    return np.sort(values, axis=1), True


def _of_dense(chains: Chains, root: Nodes, count: int) -> Host:
    size = int(root.size[0])
    matrix = chains.blocks(root, size)[0, :, :]

    def gram(x: Host) -> Host:
        vector = chains.backend.put(x)
        image = vector - matrix @ vector
        return to_host(image - image @ matrix)

    return _by_arpack(gram, size, count, restarts=30)


def _of_sparse(chain: SparseChain, states: Host, count: int) -> Host:
    node = SparseNode.of(chain, states)
    try:
        if not node.factorises_cheaply:
            return _by_arpack(node.gram, len(states), count, restarts=2000)
        inverse = Pseudoinverse(SparseNode(node.matrix, node.leak + _RESTART))
        largest = -_lowest(lambda x: -inverse.gram(x), len(states), count - 1, 0.0, 200)
        return np.append(0, np.abs(largest) ** -0.5)
    except linalg.ArpackError as error:
        raise ConvergenceError(
            "The smallest singular values did not converge, so τ cannot be chosen from their gap. "
            "Give n_clusters or a numeric tau."
        ) from error


def _by_arpack(gram: Callable[[Host], Host], size: int, count: int, restarts: int) -> Host:
    # ARPACK's tolerance is relative to each eigenvalue, and the shift keeps it attainable near 0.
    shift = 1e-8
    squares = _lowest(lambda x: gram(x) + shift * x, size, count - 1, 2.0, restarts) - shift
    return np.append(0, np.sqrt(np.maximum(squares, 0)))


def _lowest(operator: Callable[[Host], Host], size: int, count: int, aside: float, restarts: int) -> Host:
    """The lowest eigenvalues of an operator on the vectors ⟂ 1. The vector 1 is given the value `aside`."""

    def whole(x: Host) -> Host:
        image = operator(x - x.mean())
        return image + (aside * x.mean() - image.mean())

    values = linalg.eigsh(
        linalg.LinearOperator((size, size), whole, dtype=float),
        k=count,
        which="SA",
        v0=start_vector(size).copy(),
        ncv=min(size, 3 * count),
        tol=1e-2,
        maxiter=restarts,
        return_eigenvectors=False,
    )
    return np.sort(values)
