"""The fast dense solver. It accepts an answer only within its error bound, and leaves the rest to the SVD.

Its fast path uses elementwise work, `matmul` and `eigh`, all of which CuPy batches.
"""

import numpy as np

from ..._arrays import EPS, GUARD, Host
from ..._backend import to_host
from ..._chains.protocol import Chains
from ..._core.bisection import Answer
from ..._core.nodes import Nodes
from ..interface import LARGEST_SIGMA, REPEATED, error_bound
from . import certify, compiled
from .checked import eigh
from .decoupled import split_closed_classes
from .estimate import Estimate, accepted, is_certain, least_entry
from .lanczos import iterate
from .stacks import Stack, cascade
from .subspace import by_subspace
from .svd import SVD_METHODS

# Up to this width, diagonalising LᵀL costs less than the projected matrices of Lanczos.
_DIRECT_WIDTH = 24
# Forming LᵀL and diagonalising it err by about this many roundings of its norm.
_EIGH_ROUNDING = 8
# Squares are twice as far apart as their roots. Twice that again leaves every doubtful case to the SVD.
_REPEATED_SQUARES = 4 * REPEATED


def solve_krylov(chains: Chains, nodes: Nodes, limit: Host) -> Answer:
    known = Answer(np.full(len(nodes), np.nan), np.zeros(len(nodes.states)))
    is_compiled = compiled.takes(chains, nodes)
    for which, method in (np.flatnonzero(is_compiled), compiled.by_kernel), (np.flatnonzero(~is_compiled), _by_arrays):
        if len(which) == len(nodes):
            known = method(chains, nodes, limit)
        elif which.size:
            known.sigma[which], known.u[nodes.entries(which)] = method(chains, nodes.take(which), limit[which])
    slower = [split_closed_classes, by_subspace, _by_diagonalising, *SVD_METHODS]
    return cascade(slower, chains, nodes, limit, known)


def _by_arrays(chains: Chains, nodes: Nodes, limit: Host) -> Answer:
    return cascade([_by_iteration], chains, nodes, limit)


def _by_iteration(stack: Stack, limit: Host) -> tuple[Host, Host]:
    """Lanczos settles the nodes that split, and certificates settle the leaves."""
    if stack.width <= _DIRECT_WIDTH:
        return _by_certificate(stack, limit)
    estimate, u = iterate(stack, limit)
    sigma = estimate.accepted_sigma(limit)
    given_up = estimate.length == 0
    if (provable := np.flatnonzero(given_up & _is_provable(estimate, limit))).size:
        sigma[provable] = _by_certificate(stack.take(provable), limit[provable])[0]
    if (again := np.flatnonzero(given_up & np.isnan(sigma))).size:
        estimate, u[again] = iterate(stack.take(again), np.full(len(again), np.inf))
        sigma[again] = estimate.accepted_sigma(limit[again])
    return sigma, u


def _is_provable(estimate: Estimate, limit: Host) -> Host:
    """(N,) A Ritz value bounds σ² from above, and a certificate needs σ² to be well above the limit's square."""
    return estimate.first > limit**2 + certify.LEAST_EXCESS


def _by_certificate(stack: Stack, limit: Host) -> tuple[Host, Host]:
    is_leaf = np.zeros(len(limit), bool)
    for prove in (certify.by_symmetric_part, certify.by_gram_matrix):
        if (which := np.flatnonzero(~is_leaf & (limit < LARGEST_SIGMA))).size:
            is_leaf[which] = prove(stack.take(which), limit[which])
    return np.where(is_leaf, np.inf, np.nan), np.zeros(stack.inside.shape)


def _by_diagonalising(stack: Stack, limit: Host) -> tuple[Host, Host]:
    """All eigenvalues of LᵀL: a third of an SVD's cost, and half of its digits."""
    xp = stack.backend.xp
    laplacian = stack.laplacian()
    values, vectors = eigh(stack.backend, stack.gram(laplacian))
    first, second, largest = to_host(xp.stack([values[:, 0], values[:, 1], values[:, -1]]))
    u = to_host(laplacian @ vectors[:, :, :1])[:, :, 0]
    sigma = np.linalg.norm(u, axis=1)
    u /= sigma[:, None] + GUARD
    rounding = _EIGH_ROUNDING * EPS * largest
    is_simple = second > first * (1 + _REPEATED_SQUARES)
    error = np.where(is_simple, error_bound(rounding, first, second, hidden=False), np.inf)
    sigma = accepted(sigma, is_certain(least_entry(u, stack.inside), error), limit)
    is_leaf = first - np.sqrt(stack.width) * rounding > limit**2
    return np.where(is_leaf, np.inf, sigma), u
