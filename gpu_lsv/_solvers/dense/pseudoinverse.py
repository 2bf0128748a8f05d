"""L⁺ of dense nodes with one closed class, without cancellation."""

import numpy as np

from ..._arrays import Array, Host
from ..._backend import to_host
from ..._linalg.gth import LEAST_LEAK, resolvent
from .stacks import Stack

# An anchor with this share of the likeliest state's probability costs less than a digit.
_LIKELY = 0.25


def pseudoinverse(stack: Stack) -> tuple[Array, Array, Host]:
    """L⁺ (N, w, w), and the length (N, w) of what was summed to make each of its columns, in a unit (N,).

    The unit is about 1/σ, whose square could overflow.

    With r a likely state, (L + e_r e_rᵀ)⁻¹ is a generalised inverse of L that is not much larger
    than L⁺, and projecting away 1 on one side and π on the other leaves L⁺.
    """
    xp = stack.backend.xp
    inverse, pi = _anchored_inverse(stack)
    unit = xp.max(inverse, axis=(1, 2))
    inverse /= unit[:, None, None]
    along_pi = (inverse @ pi[:, :, None]) * pi[:, None, :]
    column_size = xp.sqrt(xp.sum((inverse + along_pi) ** 2, axis=1))
    inverse -= along_pi
    inverse -= stack.ones[:, :, None] * (stack.ones[:, None, :] @ inverse)
    return inverse, column_size, to_host(unit)


def _anchored_inverse(stack: Stack) -> tuple[Array, Array]:
    """(L + e_r e_rᵀ)⁻¹ for a likely state r, and π as a unit vector. The state with the most inflow is tried first."""
    nodes, width = stack.nodes, stack.width
    xp, put = stack.backend.xp, stack.backend.put
    uniform = put(stack.inside / nodes.size[:, None])
    fixed = stack.blocks + put(nodes.padded(stack.chains.leak(nodes), width))[:, :, None] * uniform[:, None, :]
    anchor = to_host(xp.sum(fixed, axis=1)).argmax(axis=1)
    inverse, pi = _anchored_at(stack, fixed, anchor)
    is_unlikely = pi[np.arange(len(pi)), anchor] < _LIKELY * pi.max(axis=1)
    if is_unlikely.any():
        inverse, pi = _anchored_at(stack, fixed, np.where(is_unlikely, pi.argmax(axis=1), anchor))
    pi /= pi.max(axis=1, keepdims=True)
    return inverse, put(pi / np.linalg.norm(pi, axis=1, keepdims=True))


def _anchored_at(stack: Stack, fixed: Array, anchor: Host) -> tuple[Array, Host]:
    """The inverse, and its anchor's row. That counts the visits until the anchor is reached again, so it is along π."""
    put = stack.backend.put
    is_anchor = np.arange(stack.width) == anchor[:, None]
    inverse = resolvent(stack.backend.xp, fixed, put(LEAST_LEAK + (is_anchor | ~stack.inside))[:, :, None])
    inverse = inverse * put(stack.inside.astype(float))[:, None, :]
    return inverse, to_host(put(is_anchor.astype(float))[:, None, :] @ inverse)[:, 0, :]
