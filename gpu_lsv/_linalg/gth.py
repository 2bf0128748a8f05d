"""Grassmann, Taksar and Heyman's elimination (GTH), in blocks and on the Array API.

An LU factorisation finds each pivot by subtraction, and so loses a rate that is 1e-16 of its neighbours. Here what
is left after each step is again a chain with leaks, watched on fewer states. A pivot is the sum of what leaves its
state, so nothing is ever subtracted, and every entry keeps nearly all its digits.
"""

from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._arrays import EPS, Array, Namespace
from .._backend import Backend, to_host
from .._kernels.cuda import DeviceKernels

LEAST_LEAK = 1e-270
"""A rate that makes a Laplacian invertible. It is about the least at which sums of the inverse cannot overflow."""
LEAST_RATE = 1e10 * LEAST_LEAK
"""A slower process feels that leak. It is beyond float64, and no figure that depends on it may be given."""
# Up to this size a kernel's plain loops beat a recursion with BLAS, which on a GPU makes a dozen launches a state.
_COMPILED_SIZE = 64


class Pivot(NamedTuple):
    """A block of states that is eliminated. The matrices may be dense, sparse or stacks."""

    inverse: Array  # (own, own) the expected visits before leaving
    exits: Array  # (own, rest) where the chain leaves to
    entries: Array  # (rest, own) the visits that a step from outside brings


def eliminate(inverse: Array, onward: Array, back: Array, leak: Array) -> tuple[Pivot, Array, Array]:
    """One step. Returns the pivot, and the rates and leaks that paths through its block add to the other states.

    The block has this `inverse` and `leak`. Its rates lead `onward` to the rest, and theirs lead `back`.
    """
    pivot = Pivot(inverse, inverse @ onward, back @ inverse)
    return pivot, back @ pivot.exits, pivot.entries @ leak


def resolvent(xp: Namespace, rates: Array, leak: Array) -> Array:
    """The inverse of L(rates) + diag(leak). `rates` is (N, m, m), with its diagonal ignored; `leak` is (N, m, 1)."""
    m = rates.shape[-1]
    if m == 1:
        return 1.0 / leak
    if m <= _COMPILED_SIZE and isinstance(rates, np.ndarray) and _kernels.cpu is not None:
        inverse = np.array(rates, order="C")
        _kernels.cpu.invert(inverse, np.array(leak, order="C"))
        return inverse
    if m <= _COMPILED_SIZE and not isinstance(rates, np.ndarray) and (kernels := invert_kernel(Backend.of(rates))):
        return kernels.invert(rates, leak)
    h = m // 2
    onward, back = rates[:, :h, h:], rates[:, h:, :h]
    first = resolvent(xp, rates[:, :h, :h], leak[:, :h, :] + xp.sum(onward, axis=2, keepdims=True))
    pivot, added_rates, added_leak = eliminate(first, onward, back, leak[:, :h, :])
    second = resolvent(xp, rates[:, h:, h:] + added_rates, leak[:, h:, :] + added_leak)
    upper_right = pivot.exits @ second
    top = xp.concat([first + upper_right @ pivot.entries, upper_right], axis=2)
    return xp.concat([top, xp.concat([second @ pivot.entries, second], axis=2)], axis=1)


def invert_kernel(backend: Backend) -> DeviceKernels | None:
    return backend.device_kernels("invert_laplacians", _inverts_as_the_host_does)


def _inverts_as_the_host_does(kernels: DeviceKernels) -> bool:
    """Entry by entry, with rates over thirty orders of magnitude and some of none."""
    random, m = np.random.default_rng(0), 13
    rates = 10 ** random.uniform(-30, 0, (2, m, m)) * (random.random((2, m, m)) < 0.7)
    leak = 10 ** random.uniform(-30, 0, (2, m, 1))
    found = to_host(kernels.invert(kernels.put(rates), kernels.put(leak)))
    return np.allclose(found, resolvent(np, rates, leak), rtol=m**2 * EPS, atol=0)
