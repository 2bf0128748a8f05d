"""Inverses of Laplacians and stationary distributions of dense stacks, on the Array API."""

from typing import Any

import numpy as np

from .. import _kernels
from .._arrays import EPS, GUARD, Array, as_floats
from .._backend import Backend

NEVER = 1e-100
"""A rate too small to change any digit that matters, which still makes a Laplacian invertible."""
# Each state's inflow and outflow must agree to this share of its mass: far below what decides a move.
_BALANCE = 1e-7
# What rounding leaves of a balance, even at a state that is never left.
_ROUNDING = 8 * EPS
# Plain steps of the chain are the cheapest way to get rid of most of the noise.
_PLAIN_STEPS = 4
# Past this many steps, elimination is cheaper for a chain of a few hundred states.
_STEPS = 36
# Up to this size the kernel's plain loops beat a recursion with BLAS.
_COMPILED_SIZE = 64


def resolvent(xp: Any, rates: Array, leak: Array) -> Array:
    """The inverse of L(rates) + diag(leak), with every entry accurate to nearly all its digits.

    This is Grassmann, Taksar and Heyman's elimination, in blocks. A pivot is taken as the sum of
    what leaves its state, so nothing is ever subtracted, and a coupling of 1e-18 counts in full.
    `rates` is (N, m, m), with a diagonal that is ignored; `leak` is (N, m, 1).
    """
    m = rates.shape[-1]
    if m == 1:
        return 1.0 / leak
    if m <= _COMPILED_SIZE and isinstance(rates, np.ndarray) and _kernels.cpu is not None:
        inverse = np.array(rates, order="C")
        _kernels.cpu.invert(inverse, np.array(leak, order="C"))
        return inverse
    h = m // 2
    onward, back = rates[:, :h, h:], rates[:, h:, :h]
    first = resolvent(xp, rates[:, :h, :h], leak[:, :h, :] + xp.sum(onward, axis=2, keepdims=True))
    enters, exits = back @ first, first @ onward
    second = resolvent(xp, rates[:, h:, h:] + back @ exits, leak[:, h:, :] + enters @ leak[:, :h, :])
    upper_right = exits @ second
    top = xp.concat([first + upper_right @ enters, upper_right], axis=2)
    return xp.concat([top, xp.concat([second @ enters, second], axis=2)], axis=1)


def long_run(xp: Any, rates: Array, start: Array, restart: Array = NEVER) -> Array:
    """(N, m) the stationary distribution of chains that return to `start` (N, m) at a small rate (N, 1)."""
    visits = start[:, None, :] @ resolvent(xp, rates, (xp.zeros_like(start) + restart)[:, :, None])
    return visits[:, 0, :] / xp.sum(visits, axis=2)


def long_run_by_iteration(backend: Backend, stack: Array, start: Array, restart: Array) -> tuple[Array, Array]:
    """`long_run` by minimal residuals (GCR), which is far cheaper on well-mixed blocks, and its image πT.

    It stops where each state's inflow and outflow agree to `_BALANCE`. A chain that does not get
    there in a few steps has zeros.
    """
    xp = backend.xp
    # A lazy state's flows are a small part of its mass, and the tolerance shrinks with them.
    leaving = 1 - xp.linalg.diagonal(stack)
    tolerance = _BALANCE * xp.where(leaving < 0.5, 2 * leaving, 1.0) + _ROUNDING
    if compiled := backend.cpu_kernels:
        mass, inflow = np.empty((2, *start.shape))
        compiled.long_run(
            *map(as_floats, (stack, start, restart, tolerance)), _PLAIN_STEPS, _STEPS, GUARD, mass, inflow
        )
        return mass, inflow
    mass = _by_minimal_residuals(backend, stack, start, restart[:, :, None], tolerance[:, None, :])
    return mass, (mass[:, None, :] @ stack)[:, 0, :]


def _by_minimal_residuals(backend: Backend, stack: Array, start: Array, restart: Array, tolerance: Array) -> Array:
    xp = backend.xp
    count, m = start.shape

    def imbalance(x: Array) -> Array:
        return (1 + restart) * x - x @ stack

    # Each row holds a search direction and then its imbalance. Those are orthonormal.
    history = xp.empty((count, _STEPS, 2 * m), dtype=xp.float64, device=backend.device)
    x = source = start[:, None, :]
    for _ in range(_PLAIN_STEPS):
        x = (x @ stack + restart * source) / (1 + restart)
    residual = restart * source - imbalance(x)
    for step in range(_STEPS + 1):
        done = xp.all(xp.abs(residual) <= tolerance * x, axis=2, keepdims=True)
        if step == _STEPS or bool(xp.all(done)):
            break
        pushed = imbalance(residual)
        pair = xp.concat([residual, pushed], axis=2)
        if step:
            pair -= (pushed @ history[:, :step, m:].mT) @ history[:, :step, :]
        pair /= xp.sqrt(pair[:, :, m:] @ pair[:, :, m:].mT) + GUARD
        history[:, step : step + 1, :] = pair
        # A finished chain stands still, so that its answer does not depend on its neighbours.
        pair *= xp.where(done, 0.0, residual @ pair[:, :, m:].mT)
        x, residual = x + pair[:, :, :m], residual - pair[:, :, m:]
    return xp.where(done, x, 0.0)[:, 0, :]
