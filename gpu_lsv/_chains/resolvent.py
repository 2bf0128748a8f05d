"""Inverses of Laplacians and stationary distributions of dense stacks, on the Array API."""

from typing import Any

from .._backend import Array, Backend

NEVER = 1e-100
"""A rate too small to change any digit that matters, which still makes a Laplacian invertible."""


def resolvent(xp: Any, rates: Array, leak: Array) -> Array:
    """The inverse of L(rates) + diag(leak), with every entry accurate to nearly all its digits.

    This is Grassmann, Taksar and Heyman's elimination, in blocks. A pivot is taken as the sum of
    what leaves its state, so nothing is ever subtracted, and a coupling of 1e-18 counts in full.
    `rates` is (N, m, m), with a diagonal that is ignored; `leak` is (N, m, 1).
    """
    m = rates.shape[-1]
    if m == 1:
        return 1.0 / leak
    h = m // 2
    onward, back = rates[:, :h, h:], rates[:, h:, :h]
    first = resolvent(xp, rates[:, :h, :h], leak[:, :h, :] + xp.sum(onward, axis=2, keepdims=True))
    enters, exits = back @ first, first @ onward
    second = resolvent(xp, rates[:, h:, h:] + back @ exits, leak[:, h:, :] + enters @ leak[:, :h, :])
    upper_right = exits @ second
    top = xp.concat([first + upper_right @ enters, upper_right], axis=2)
    return xp.concat([top, xp.concat([second @ enters, second], axis=2)], axis=1)


def long_run(xp: Any, rates: Array, start: Array, restart: float = NEVER) -> Array:
    """(N, m) the stationary distribution of chains that return to `start` (N, m) at a small rate."""
    visits = start[:, None, :] @ resolvent(xp, rates, xp.full_like(start, restart)[:, :, None])
    return visits[:, 0, :] / xp.sum(visits, axis=2)


def long_run_by_iteration(
    backend: Backend, stack: Array, start: Array, restart: float, steps: int = 16
) -> tuple[Array, Array]:
    """`long_run` by BiCGSTAB, which is much cheaper on well-mixed blocks, and where it succeeded (N,).

    Success means that every state's balance holds to a relative 1e-8.
    """
    xp = backend.xp

    def imbalance(x: Array) -> Array:
        return (1 + restart) * x - (x[:, None, :] @ stack)[:, 0, :]

    def quotient(a: Array, b: Array) -> Array:
        usable = xp.abs(b) > 1e-200
        return (xp.where(usable, a, 0.0) / xp.where(usable, b, 1.0))[:, None]

    def balanced(x: Array, residual: Array, tolerance: float) -> Array:
        return xp.all(xp.abs(residual) <= tolerance * x, axis=1)

    x = start
    shadow = direction = residual = restart * start - imbalance(x)
    rho = xp.vecdot(shadow, residual)
    for _ in range(steps):
        done = balanced(x, residual, 5e-9)
        if bool(xp.all(done)):
            break
        pushed = imbalance(direction)
        alpha = quotient(rho, xp.vecdot(shadow, pushed))
        half = residual - alpha * pushed
        smoothed = imbalance(half)
        omega = quotient(xp.vecdot(smoothed, half), xp.vecdot(smoothed, smoothed))
        # A finished chain stands still, so that its answer does not depend on its neighbours.
        x = xp.where(done[:, None], x, x + alpha * direction + omega * half)
        residual = xp.where(done[:, None], residual, half - omega * smoothed)
        previous, rho = rho, xp.vecdot(shadow, residual)
        beta = quotient(rho * alpha[:, 0], previous * omega[:, 0])
        direction = xp.where(done[:, None], 0.0, residual + beta * (direction - omega * pushed))
    return x, balanced(x, restart * start - imbalance(x), 1e-8)
