"""π of a stack of dense chains by minimal residuals (GCR), which is far cheaper than elimination if they mix well."""

import numpy as np

from .._arrays import EPS, GUARD, Array, as_floats
from .._backend import Backend

# Each state's inflow and outflow must agree to this share of its mass: far below what decides a move.
_BALANCE = 1e-7
# What rounding leaves of a balance, even at a state that is never left.
_ROUNDING = 8 * EPS
# Plain steps of the chain are the cheapest way to get rid of most of the noise.
_PLAIN_STEPS = 4
# Past this many steps, elimination is cheaper for a chain of a few hundred states.
_STEPS = 36


def by_minimal_residuals(backend: Backend, stack: Array, start: Array, restart: Array) -> tuple[Array, Array]:
    """(N, m) each: π of chains that return to `start` (N, m) at a small rate (N, 1), and its image πT.

    It stops where each state's inflow and outflow agree to `_BALANCE`. A chain that does not get
    there in a few steps has zeros.
    """
    xp = backend.xp
    # A lazy state's flows are a small part of its mass, and the tolerance shrinks with them.
    leaving = 1 - xp.linalg.diagonal(stack)
    tolerance = _BALANCE * xp.where(leaving < 0.5, 2 * leaving, 1.0) + _ROUNDING
    if compiled := backend.cpu_kernels:
        mass, inflow = np.empty((2, *start.shape))
        compiled.stationary(
            *map(as_floats, (stack, start, restart, tolerance)), _PLAIN_STEPS, _STEPS, GUARD, mass, inflow
        )
        return mass, inflow
    mass = _iterate(backend, stack, start, restart[:, :, None], tolerance[:, None, :])
    return mass, (mass[:, None, :] @ stack)[:, 0, :]


def _iterate(backend: Backend, stack: Array, start: Array, restart: Array, tolerance: Array) -> Array:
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
