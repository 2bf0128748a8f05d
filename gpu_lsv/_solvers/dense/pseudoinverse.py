"""L⁺ of dense nodes with one closed class, without cancellation."""

import numpy as np

from ..._arrays import Array
from ..._backend import to_host
from ..._chains.resolvent import NEVER, long_run, resolvent
from .stacks import Stack


def pseudoinverse(stack: Stack) -> tuple[Array, Array]:
    """L⁺ (N, w, w), and the length (N, w) of what was summed to make each of its columns.

    With r a likely state, (L + e_r e_rᵀ)⁻¹ is a generalised inverse of L that is not much larger
    than L⁺, and projecting away 1 on one side and π on the other leaves L⁺.
    """
    xp = stack.backend.xp
    inverse, pi = _anchored_inverse(stack)
    along_pi = (inverse @ pi[:, :, None]) * pi[:, None, :]
    column_size = xp.sqrt(xp.sum((inverse + along_pi) ** 2, axis=1))
    inverse -= along_pi
    inverse -= stack.ones[:, :, None] * (stack.ones[:, None, :] @ inverse)
    return inverse, column_size


def _anchored_inverse(stack: Stack) -> tuple[Array, Array]:
    """(L + e_r e_rᵀ)⁻¹ for the likeliest state r, and π as a unit vector."""
    nodes, width = stack.nodes, stack.width
    xp, put = stack.backend.xp, stack.backend.put
    uniform = put(stack.inside / nodes.size[:, None])
    fixed = stack.blocks + put(nodes.padded(stack.chains.leak(nodes), width))[:, :, None] * uniform[:, None, :]
    pi = long_run(xp, fixed, uniform)
    likeliest = np.arange(width) == to_host(xp.argmax(pi, axis=1))[:, None]
    inverse = resolvent(xp, fixed, put(NEVER + (likeliest | ~stack.inside))[:, :, None])
    return inverse * put(stack.inside.astype(float))[:, None, :], pi / xp.sqrt(xp.vecdot(pi, pi))[:, None]
