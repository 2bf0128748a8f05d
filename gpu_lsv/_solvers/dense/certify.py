"""Proofs that σ exceeds a limit, made of matrix products only.

A Ritz value bounds σ from above, so it can prove a split but never a leaf. Cholesky could, but its
failure raises for a whole stack on NumPy and passes in silence on CuPy.
"""

import numpy as np

from ..._arrays import Array, Host
from ..._backend import Backend, to_host
from ..interface import LARGEST_SIGMA
from .stacks import Stack

MARGIN = 1e-9
"""Far above the rounding of any sum in a proof. A node closer to its limit goes to a direct method."""
LEAST_EXCESS = 0.02
"""The powers that are taken here seldom prove a leaf whose σ² is nearer to its limit's square."""
# With less room than this below 1, powers of the symmetric part are too unlikely to prove anything.
_LEAST_ROOM = 0.01
# The 16th power of a noisy block has a norm near its spectral radius.
_SYMMETRIC_SQUARINGS = 4
# More products than this cost as much as a diagonalisation.
_GRAM_SQUARINGS = 9
# With c just over half of Gershgorin's bound, the other end of the spectrum cannot spoil the proof.
_OVER_HALF = 0.51
# Keeps the scale positive when the limit is above the whole spectrum.
_LEAST_GRAM_ROOM = 0.1


def _squared_norm(backend: Backend, matrices: Array) -> Host:
    flat = backend.xp.reshape(matrices, (matrices.shape[0], -1))
    return to_host(backend.xp.vecdot(flat, flat))


def by_symmetric_part(stack: Stack, limit: Host) -> Host:
    """(N,) the nodes proved to be leaves by a bound that is cheap, and enough for well-mixed blocks.

    For a unit x ⟂ 1, ‖(I − A)x‖ ≥ 1 − xᵀAx ≥ 1 − ρ(M), where M = P(A + Aᵀ)P/2 and P = I − J/m.
    """
    xp, put = stack.backend.xp, stack.backend.put
    room = 2 * (1 - np.minimum(limit, 1)) - MARGIN
    both = stack.blocks + stack.blocks.mT
    along = (both @ stack.ones[:, :, None])[:, :, 0]
    along -= xp.vecdot(along, stack.ones)[:, None] / 2 * stack.ones
    # 2M = both − along·onesᵀ − ones·alongᵀ, and its Frobenius norm can be had without forming it.
    removed = to_host(2 * xp.vecdot(along, along) + 2 * xp.vecdot(along, stack.ones) ** 2)
    proved = (room > 0) & (_squared_norm(stack.backend, both) * (1 + MARGIN) - removed < room**2)
    if (rest := np.flatnonzero(~proved & (room > _LEAST_ROOM))).size:
        both, along, ones = (xp.take(each, put(rest), axis=0) for each in (both, along, stack.ones))
        both -= xp.stack([along, ones], axis=2) @ xp.stack([ones, along], axis=1)
        both *= put(1 / room[rest])[:, None, None]
        proved[rest] = _is_contraction(stack.backend, both, _SYMMETRIC_SQUARINGS)
    return proved


def by_gram_matrix(stack: Stack, limit: Host) -> Host:
    """(N,) the nodes proved to be leaves by a bound that tends to σ itself.

    On the vectors ⟂ 1, M = cI − LᵀL has the eigenvalue c − σ², whatever c is. So σ > limit if the
    spectral radius of M is below c − limit².
    """
    xp, put = stack.backend.xp, stack.backend.put
    laplacian = stack.laplacian()
    gram = laplacian.mT @ laplacian
    bar = np.minimum(limit, LARGEST_SIGMA) ** 2 + MARGIN
    gershgorin = to_host(xp.max(xp.sum(xp.abs(gram), axis=2), axis=1))
    room = np.maximum(_OVER_HALF * (gershgorin - bar), _LEAST_GRAM_ROOM)
    centre = bar + room
    shifted = stack.diagonal(stack.inside * centre[:, None]) - gram
    shifted -= (stack.ones * put(centre)[:, None])[:, :, None] * stack.ones[:, None, :]
    shifted *= put(1 / room)[:, None, None]
    return _is_contraction(stack.backend, shifted, _GRAM_SQUARINGS)


def _is_contraction(backend: Backend, power: Array, squarings: int) -> Host:
    """(N,) the symmetric matrices whose spectral radius is shown to be below 1: some power has a norm below 1."""
    count = power.shape[0]
    proved, which, before = np.zeros(count, bool), np.arange(count), np.full(count, np.inf)
    for done in range(squarings + 1):
        norm = _squared_norm(backend, power)
        proved[which] = norm < 1 - MARGIN
        # A norm that grows under squaring shows an eigenvalue above 1.
        (hopeful,) = np.nonzero(~proved[which] & (norm < before))
        if not hopeful.size or done == squarings:
            break
        if len(hopeful) < len(which):
            power = backend.xp.take(power, backend.put(hopeful), axis=0)
        which, before, power = which[hopeful], norm[hopeful], power @ power
    return proved
