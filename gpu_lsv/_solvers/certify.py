"""Proofs that σ exceeds a limit, made of matrix products only.

A Ritz value bounds σ from above, so it can prove a split but never a leaf. Cholesky could, but its
failure raises for a whole stack on NumPy and passes in silence on CuPy.
"""

import numpy as np

from .._backend import Array, Backend, Host, to_host
from .stacks import Stack

# Far above the rounding of any sum here. A node closer to its limit goes to a direct method.
_MARGIN = 1e-9


def _squared_norm(backend: Backend, matrices: Array) -> Host:
    flat = backend.xp.reshape(matrices, (matrices.shape[0], -1))
    return to_host(backend.xp.vecdot(flat, flat))


def by_symmetric_part(stack: Stack, limit: Host) -> Host:
    """(N,) the nodes proved to be leaves by a bound that is cheap, and enough for a well-mixed block.

    For a unit x ⟂ 1, ‖(I − A)x‖ ≥ 1 − xᵀAx ≥ 1 − ‖P(A + Aᵀ)P‖/2, where P = I − J/m.
    """
    xp = stack.backend.xp
    both = stack.blocks + stack.blocks.mT
    along = (both @ stack.ones[:, :, None])[:, :, 0]
    whole = _squared_norm(stack.backend, both)
    projected = whole - to_host(2 * xp.vecdot(along, along) - xp.vecdot(along, stack.ones) ** 2)
    return 1 - np.sqrt(np.maximum(projected, 0) + _MARGIN * whole) / 2 > limit


def by_squaring(stack: Stack, limit: Host, squarings: int) -> Host:
    """(N,) the nodes proved to be leaves by a bound that tends to σ itself.

    On the vectors ⟂ 1, M = cI − LᵀL has the eigenvalue c − σ², whatever c is. No eigenvalue exceeds
    the k-th root of ‖Mᵏ‖_F. So σ > limit once a power of M/(c − limit²) has a norm below 1.
    """
    xp, put = stack.backend.xp, stack.backend.put
    laplacian = stack.laplacian()
    gram = laplacian.mT @ laplacian
    # With c at half of Gershgorin's bound, the other end of the spectrum cannot spoil the proof.
    bar = np.minimum(limit, 2.0) ** 2 + _MARGIN
    room = np.maximum(0.51 * (to_host(xp.max(xp.sum(xp.abs(gram), axis=2), axis=1)) - bar), 0.1)
    centre = bar + room
    power = stack.diagonal(stack.inside * centre[:, None]) - gram
    power -= (stack.ones * put(centre)[:, None])[:, :, None] * stack.ones[:, None, :]
    power *= put(1 / room)[:, None, None]
    proved = np.zeros(len(limit), bool)
    which, before = np.arange(len(limit)), np.full(len(limit), np.inf)
    for done in range(squarings + 1):
        norm = _squared_norm(stack.backend, power)
        proved[which] = norm < 1 - _MARGIN
        # A norm that grows under squaring shows an eigenvalue above 1.
        (hopeful,) = np.nonzero(~proved[which] & (norm < before))
        if not hopeful.size or done == squarings:
            break
        if len(hopeful) < len(which):
            power = xp.take(power, put(hopeful), axis=0)
        which, before, power = which[hopeful], norm[hopeful], power @ power
    return proved
