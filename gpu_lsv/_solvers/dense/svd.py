"""The reference solver: one dense SVD for each node, in stacks."""

import numpy as np

from ..._arrays import EPS, LEAST_POSITIVE, Array, Host
from ..._backend import to_host
from ..._chains.protocol import Chains
from ..._core.bisection import Answer
from ..._core.nodes import Nodes
from ..interface import ACCURACY, BACKWARD_ERROR, REPEATED, TINY_SIGMA
from .checked import svd
from .decoupled import split_closed_classes
from .pseudoinverse import pseudoinverse
from .stacks import PADDING_SIGMA, Stack, cascade

# The pseudo-inverse is about 1/σ times more accurate, which is worth its cost below this σ.
_WORTH_INVERTING = 1e-2
# Values that are this close are far below rounding. The square of a turn between closer ones would overflow.
_LEAST_DISTANCE = 1e-100


def solve_svd(chains: Chains, nodes: Nodes, limit: Host) -> Answer:
    return cascade([split_closed_classes, *SVD_METHODS], chains, nodes, limit)


def _by_laplacian(stack: Stack, limit: Host) -> tuple[Host, Host]:
    left, values, right = svd(stack.backend, stack.laplacian() + stack.diagonal(PADDING_SIGMA * ~stack.inside))
    sigma = to_host(values[:, -2])
    mix, turn = _mix(stack, values, right, stack.width - 2)
    u = to_host(left @ mix[:, :, None])[:, :, 0]
    noise = BACKWARD_ERROR * EPS * np.sqrt(1 + to_host(left**2 @ turn[:, :, None] ** 2)[:, :, 0])
    lacks_a_sign = np.any((np.abs(u) <= noise) & stack.inside, axis=1)
    is_rough = lacks_a_sign | (noise.max(axis=1) > ACCURACY)
    too_small = (sigma < TINY_SIGMA) | ((sigma < _WORTH_INVERTING) & is_rough)
    return np.where(too_small, np.nan, sigma), np.where(np.abs(u) > noise, u, 0.0)


def _by_pseudoinverse(stack: Stack, limit: Host) -> tuple[Host, Host]:
    """For a tiny σ: 1/σ is the largest singular value of L⁺."""
    xp = stack.backend.xp
    inverse, size, unit = pseudoinverse(stack)
    _, values, right = svd(stack.backend, inverse.mT)
    mix, turn = _mix(stack, values, right, 0)
    # Taken from its own column of L⁺, even the entry of a very rare state has the right sign.
    u = to_host(mix[:, None, :] @ right @ inverse)[:, 0] / to_host(values[:, :1])
    noise = BACKWARD_ERROR * EPS * to_host(size / values[:, :1] * xp.max(turn, axis=1, keepdims=True))
    return 1 / to_host(values[:, 0]) / unit, np.where(np.abs(u) > noise, u, 0.0)


def _mix(stack: Stack, values: Array, right: Array, column: int) -> tuple[Array, Array]:
    """How much of each singular vector makes the one in this column, and how far rounding turns it towards each.

    Both are (N, w). If the value is repeated, the vector is the start vector's projection. The turn
    is per unit of backward error: to first order, the norm over the distance between the values.
    """
    xp = stack.backend.xp
    distance = xp.abs(values - values[:, column, None])
    same = distance <= REPEATED * values[:, column, None]
    mix = xp.where(same, (right @ stack.start()[:, :, None])[:, :, 0], 0.0)
    turn = xp.where(same, 0.0, values[:, 0, None] / xp.where(same, 1.0, distance + _LEAST_DISTANCE))
    return mix / (xp.sqrt(xp.vecdot(mix, mix))[:, None] + LEAST_POSITIVE), turn


SVD_METHODS = (_by_laplacian, _by_pseudoinverse)
"""For nodes with one closed class. Together they leave none open."""
