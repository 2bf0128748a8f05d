"""The fast dense solver. It accepts an answer only within its error bound, and leaves the rest to the SVD.

Apart from that fallback it uses elementwise work, `matmul` and `eigh`, all of which CuPy batches.
"""

import numpy as np

from .._backend import Host, to_host
from .._chains.nodes import Nodes
from .._chains.protocol import Chains
from . import certify, compiled
from .interface import EPS, REPEATED, TINY_SIGMA, Answer, error_bound
from .lanczos import is_certain, iterate
from .stacks import Stack, cascade
from .svd import SVD_METHODS

# Up to this width, diagonalising LᵀL costs less than the projected matrices of Lanczos.
_DIRECT_WIDTH = 24


def solve_krylov(chains: Chains, nodes: Nodes, limit: Host) -> Answer:
    direct = (_by_diagonalising, *SVD_METHODS)
    if not compiled.takes(chains):
        return cascade((_by_iteration, *direct), chains, nodes, limit)
    estimate, is_leaf = compiled.examine(chains, nodes, limit)
    inside = nodes.inside(estimate.image.shape[1])
    sigma, u = _accepted(*estimate.answer(), inside, limit)
    known = Answer(np.where(is_leaf, np.inf, sigma), u[inside])
    return cascade((_by_certificate, *direct), chains, nodes, limit, known)


def _accepted(sigma: Host, u: Host, error: Host, inside: Host, limit: Host) -> tuple[Host, Host]:
    """σ and u, with NaN for σ unless the node is sure to split and u is sure too."""
    is_sure = is_certain(u, error, inside) & (sigma >= TINY_SIGMA) & (sigma < limit * (1 - 1e-9))
    return np.where(is_sure, sigma, np.nan), u


def _by_certificate(stack: Stack, limit: Host) -> tuple[Host, Host]:
    is_leaf = np.zeros(len(limit), bool)
    for prove in (certify.by_symmetric_part, certify.by_gram_matrix):
        # σ is at most 2, so no proof can exist for a larger limit.
        if (which := np.flatnonzero(~is_leaf & (limit < 2))).size:
            is_leaf[which] = prove(stack.take(which), limit[which])
    return np.where(is_leaf, np.inf, np.nan), np.zeros(stack.inside.shape)


def _by_iteration(stack: Stack, limit: Host) -> tuple[Host, Host]:
    """Lanczos settles the nodes that split, and certificates settle the leaves."""
    if stack.width <= _DIRECT_WIDTH:
        return _by_certificate(stack, limit)
    estimate = iterate(stack, limit)
    sigma, u = _accepted(*estimate.answer(), stack.inside, limit)
    if (given_up := np.flatnonzero(estimate.length == 0)).size:
        sigma[given_up] = _by_certificate(stack.take(given_up), limit[given_up])[0]
    if (again := given_up[np.isnan(sigma[given_up])]).size:
        stack = stack.take(again)
        estimate = iterate(stack, np.full(len(again), np.inf))
        sigma[again], u[again] = _accepted(*estimate.answer(), stack.inside, limit[again])
    return sigma, u


def _by_diagonalising(stack: Stack, limit: Host) -> tuple[Host, Host]:
    """All eigenvalues of LᵀL: a third of an SVD's cost, and half of its digits."""
    xp = stack.backend.xp
    laplacian = stack.laplacian()
    values, vectors = xp.linalg.eigh(stack.gram(laplacian))
    first, second, largest = to_host(xp.stack([values[:, 0], values[:, 1], values[:, -1]]))
    u = to_host(laplacian @ vectors[:, :, :1])[:, :, 0]
    sigma = np.linalg.norm(u, axis=1)
    u /= sigma[:, None] + 1e-100
    rounding = 8 * EPS * largest
    error = np.where(second > first * (1 + 4 * REPEATED), error_bound(rounding, first, second, hidden=False), np.inf)
    sigma, u = _accepted(sigma, u, error, stack.inside, limit)
    return np.where(first - np.sqrt(stack.width) * rounding > limit**2, np.inf, sigma), u
