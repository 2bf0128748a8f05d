"""The fast dense solver. It accepts an answer only within its error bound, and leaves the rest to the SVD.

Its fast path uses elementwise work, `matmul` and `eigh`, all of which CuPy batches.
"""

import numpy as np

from ..._arrays import Host
from ..._chains.protocol import Chains
from ..._core.bisection import Answer
from ..._core.nodes import Nodes
from ..interface import LARGEST_SIGMA
from . import certify, compiled
from .decoupled import split_closed_classes
from .estimate import Estimate
from .lanczos import iterate
from .stacks import Stack, cascade
from .subspace import by_subspace
from .svd import SVD_METHODS

# Up to this width, an SVD costs less than the projected matrices of Lanczos.
_DIRECT_WIDTH = 24


def solve_krylov(chains: Chains, nodes: Nodes, limit: Host) -> Answer:
    known = Answer(np.full(len(nodes), np.nan), np.zeros(len(nodes.states)))
    is_compiled = compiled.takes(chains, nodes)
    for which, method in (np.flatnonzero(is_compiled), compiled.by_kernel), (np.flatnonzero(~is_compiled), _by_arrays):
        if len(which) == len(nodes):
            known = method(chains, nodes, limit)
        elif which.size:
            known.sigma[which], known.u[nodes.entries(which)] = method(chains, nodes.take(which), limit[which])
    slower = [split_closed_classes, by_subspace, *SVD_METHODS]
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
