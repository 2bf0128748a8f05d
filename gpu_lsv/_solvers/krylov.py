"""The fast dense solver. It accepts an answer only within its error bound, and leaves the rest to the SVD.

Apart from that fallback it uses elementwise work, `matmul` and `eigh`, all of which CuPy batches.
"""

import numpy as np

from .._backend import Host, to_host
from .._chains.nodes import Nodes
from .._chains.protocol import Chains
from . import certify
from .interface import ACCURACY, EPS, REPEATED, TINY_SIGMA, Answer, error_bound
from .lanczos import Lanczos
from .stacks import Stack, cascade
from .svd import SVD_METHODS

# Up to this width, diagonalising LᵀL costs less than the projected matrices of Lanczos.
_DIRECT_WIDTH = 24
_SCREENING_STEPS = 4
_FIRST_CHECK = 14
_SQUARINGS = 9


def solve_krylov(chains: Chains, nodes: Nodes, limit: Host) -> Answer:
    return cascade((_by_iteration, _by_gram_matrix, *SVD_METHODS), chains, nodes, limit)


def _settled(sigma: Host, u: Host, error: Host, inside: Host, limit: Host) -> Host:
    """(N,) where the error can change neither the decision to split, nor a sign, nor a weight."""
    smallest = np.min(np.abs(u), axis=1, where=inside, initial=np.inf)
    return (error < np.minimum(ACCURACY, smallest)) & (sigma >= TINY_SIGMA) & (sigma < limit * (1 - 1e-9))


def _by_iteration(chains: Chains, nodes: Nodes, width: int, limit: Host) -> tuple[Host, Host]:
    sigma, u = np.full(len(nodes), np.nan), np.zeros((len(nodes), width))
    stack = Stack.gather(chains, nodes, width)
    # The cheap proof seldom succeeds on a whole chain, which was brought here to be split.
    if width <= _DIRECT_WIDTH or width < chains.visited.shape[1]:
        sigma[certify.by_symmetric_part(stack, limit)] = np.inf
    which = np.flatnonzero(np.isnan(sigma))
    if not which.size:
        return sigma, u
    stack = stack.take(which)
    if width <= _DIRECT_WIDTH:
        sigma[which[certify.by_squaring(stack, limit[which], _SQUARINGS)]] = np.inf
        return sigma, u

    run = Lanczos(stack)
    run.advance_to(_SCREENING_STEPS)
    if (likely := np.flatnonzero(run.upper_bound() > limit[which] ** 2)).size:
        proved = certify.by_squaring(stack.take(likely), limit[which[likely]], _SQUARINGS)
        sigma[which[likely[proved]]] = np.inf
    running = np.isnan(sigma[which])
    steps = _FIRST_CHECK
    while running.any() and steps <= max(48, width // 6):
        # Dropping finished nodes copies the others, which pays only when many are finished.
        if running.mean() < 0.7:
            run.keep(np.flatnonzero(running))
            which, running = which[running], running[running]
        run.advance_to(steps)
        ritz = run.ritz()
        done = running & _settled(ritz.sigma, ritz.u, ritz.error, run.stack.inside, limit[which])
        sigma[which[done]], u[which[done]] = ritz.sigma[done], ritz.u[done]
        running &= ~done & ~ritz.hopeless
        steps += steps // 5
    return sigma, u


def _by_gram_matrix(chains: Chains, nodes: Nodes, width: int, limit: Host) -> tuple[Host, Host]:
    """All eigenvalues of LᵀL: a third of an SVD's cost, and half of its digits."""
    stack = Stack.gather(chains, nodes, width)
    xp = stack.backend.xp
    laplacian = stack.laplacian()
    values, vectors = xp.linalg.eigh(stack.gram(laplacian))
    first, second, largest = to_host(xp.stack([values[:, 0], values[:, 1], values[:, -1]]))
    u = to_host(laplacian @ vectors[:, :, :1])[:, :, 0]
    sigma = np.linalg.norm(u, axis=1)
    u /= sigma[:, None] + 1e-100
    rounding = 8 * EPS * largest
    error = error_bound(rounding, first, second, hidden=False)
    done = _settled(sigma, u, error, stack.inside, limit) & (second > first * (1 + 4 * REPEATED))
    is_leaf = first - np.sqrt(width) * rounding > limit**2
    return np.where(is_leaf, np.inf, np.where(done, sigma, np.nan)), u
