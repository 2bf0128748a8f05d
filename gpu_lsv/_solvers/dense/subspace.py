"""σ and u from a few leading singular vectors of L⁺, for nodes on which Lanczos is too slow or too inexact.

The inverse spreads the small values apart, and rounding disturbs them in proportion to themselves.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import EPS, GUARD, Array, Host
from ..._backend import to_host
from ..interface import ACCURACY, BACKWARD_ERROR, REPEATED, start_vector
from .checked import svd
from .estimate import is_near_limit
from .pseudoinverse import pseudoinverse
from .stacks import Stack

# Each step gains the square of σ over the value that follows so many others.
_BLOCK = 12
# A narrower node costs little by a direct method.
_LEAST_WIDTH = 4 * _BLOCK
# Steps between two looks. The block is made orthonormal at every product, and judged only at a look.
_STEPS_A_LOOK = 3
# By then the steps have cost a good part of an SVD.
_MOST_LOOKS = 12
# A node whose error shrinks by less than this from look to look will not be done in time.
_LEAST_GAIN = 4


class _Triplet(NamedTuple):
    sigma: Host  # (N,)
    u: Host  # (N, w)
    error: Host  # (N,) of the vectors, by their residual
    rounding: Host  # (N,) of the vectors, however small the residual


def by_subspace(stack: Stack, limit: Host) -> tuple[Host, Host]:
    """A `Method` for nodes with one closed class."""
    sigma, u = np.full(len(limit), np.nan), np.zeros(stack.inside.shape)
    if stack.width < _LEAST_WIDTH:
        return sigma, u
    inverse, column_size, unit = pseudoinverse(stack)
    term_sizes, block = to_host(column_size), _start_block(stack)
    running, before = np.ones(len(limit), bool), np.full(len(limit), np.inf)
    for _ in range(_MOST_LOOKS):
        block = _advanced(stack, inverse, block)
        found = _leading_triplet(stack, inverse, block)
        error = found.error + found.rounding
        # Taken from its own column of L⁺, even the entry of a very rare state has the right sign.
        has_sign = np.abs(found.u) > (error * found.sigma)[:, None] * term_sizes
        is_final = np.all(has_sign | ~stack.inside, axis=1) | (found.error <= found.rounding)
        done = running & is_final & (error <= ACCURACY)
        sigma[done], u[done] = (found.sigma / unit)[done], np.where(has_sign, found.u, 0.0)[done]
        running &= ~done & (_LEAST_GAIN * np.minimum(found.error, 1) <= before)
        before = found.error
        if not running.any():
            break
    # The SVD has the last word on a σ that its own rounding could put on the other side of the limit.
    return np.where(is_near_limit(sigma, limit), np.nan, sigma), u


def _start_block(stack: Stack) -> Array:
    """(N, w, b) The first vector is the solvers' common start, so the block holds its projection on a repeated σ."""
    columns = np.stack([np.roll(start_vector(stack.width), 3 * shift) for shift in range(_BLOCK)], axis=1)
    return stack.backend.put(stack.inside[:, :, None] * columns)


def _advanced(stack: Stack, inverse: Array, block: Array) -> Array:
    qr = stack.backend.xp.linalg.qr
    for _ in range(_STEPS_A_LOOK):
        block = qr(inverse @ qr(_transposed_times(inverse, block))[0])[0]
    return block


def _transposed_times(matrices: Array, block: Array) -> Array:
    """CuPy copies a transposed factor, so that had better be the block."""
    return (block.mT @ matrices).mT


def _leading_triplet(stack: Stack, inverse: Array, block: Array) -> _Triplet:
    """The best x in the block's span, with u = σL⁺ᵀx."""
    put = stack.backend.put
    images = _transposed_times(inverse, block)
    _, values, rotation = svd(stack.backend, images)
    values = to_host(values)
    is_same = values >= values[:, :1] * (1 - REPEATED)
    along_start = to_host(rotation @ (block.mT @ stack.start()[:, :, None]))[:, :, 0]
    mix = np.where(is_same, along_start, 0)
    mix /= np.linalg.norm(mix, axis=1, keepdims=True) + GUARD
    coordinates = rotation.mT @ put(mix)[:, :, None]
    sigma = 1 / values[:, 0]
    u = images @ coordinates * put(sigma)[:, None, None]
    residual = to_host(inverse @ u * put(sigma)[:, None, None] - block @ coordinates)[:, :, 0]
    # If the whole block is one repeated value, the gap is unknown, and no error is small enough.
    following = np.where(is_same.all(axis=1), 1, np.max(np.where(is_same, 0, values), axis=1) * sigma)
    gap = 1 - following + GUARD
    return _Triplet(sigma, to_host(u)[:, :, 0], np.linalg.norm(residual, axis=1) / gap, BACKWARD_ERROR * EPS / gap)
