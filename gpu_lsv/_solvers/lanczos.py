"""Lanczos on LᵀL for a stack of nodes, on the Array API.

It does not reorthogonalise. The residual estimate stays valid without, and the spurious copies that
can arise look like a repeated σ, which sends the node to a direct method.
"""

from typing import NamedTuple

import numpy as np

from .._backend import Array, Host, to_host
from .interface import ACCURACY, EPS, error_bound
from .stacks import PADDING_SIGMA, Stack

# A smaller β means that the Krylov space is used up, and that what follows is rounding.
_BREAKDOWN = 1e-12
_SCREENING_STEPS = 4


class Estimate(NamedTuple):
    """The smallest Ritz pair of N nodes. A node that was given up has zeros."""

    first: Host  # (N,) the Ritz value
    second: Host  # (N,) the next, less its residual
    residual: Host  # (N,)
    rounding: Host  # (N,) the residual below which more steps gain nothing
    length: Host  # (N,) of the Ritz vector x, nearly 1
    image_length: Host  # (N,)
    image: Host  # (N, w) Lx

    def answer(self) -> tuple[Host, Host, Host]:
        """σ (N,), u (N, w) and a bound on the error of u (N,)."""
        length, size = self.length + 1e-100, self.image_length
        error = error_bound((self.residual + self.rounding) / length, self.first, self.second, hidden=True)
        return size / length, self.image / (size[:, None] + 1e-100), error


def iterate(stack: Stack, limit: Host) -> Estimate:
    """Run until each node's signs are certain. Give up a node whose σ seems to exceed its limit after a few steps."""
    most = max(48, stack.width // 6)
    found = Estimate._make([*np.zeros((6, len(limit))), np.zeros(stack.inside.shape)])
    run, which = _Recurrence(stack, most), np.arange(len(limit))
    run.advance_to(_SCREENING_STEPS)
    # A check costs as much as several steps of a narrow block. A wide one converges sooner, and must be
    # caught before a spurious copy appears.
    running, steps = run.upper_bound() <= limit**2, 13 if stack.width <= 400 else 6
    while running.any() and steps <= most:
        # Dropping finished nodes copies the others, which pays only when many are finished.
        if running.mean() < 0.7:
            run.keep(np.flatnonzero(running))
            which, running = which[running], running[running]
        run.advance_to(steps)
        estimate = run.estimate()
        for whole, part in zip(found, estimate, strict=True):
            whole[which[running]] = part[running]
        running &= ~is_certain(*estimate.answer()[1:], stack.inside[which]) & (estimate.residual >= estimate.rounding)
        steps += max(2, steps // 5)
    return found


def is_certain(u: Host, error: Host, inside: Host) -> Host:
    """(N,) where the error of u can change neither a sign nor a weight."""
    return error < np.min(np.abs(u), axis=1, where=inside, initial=ACCURACY)


class _Recurrence:
    """The three-term recurrence, kept ⟂ 1, with two matrix-vector products a step."""

    def __init__(self, stack: Stack, most: int) -> None:
        self._stack, self._steps = stack, 0
        xp, device = stack.backend.xp, stack.backend.device
        count, width = stack.inside.shape
        # The first axis counts the steps.
        self._basis, self._images, self._alpha, self._beta = (
            xp.empty((most + 1, count, length), dtype=xp.float64, device=device) for length in (width, width, 1, 1)
        )
        self._basis[0, ...] = stack.start()

    def advance_to(self, steps: int) -> None:
        xp, blocks, ones = self._stack.backend.xp, self._stack.blocks, self._stack.ones
        for j in range(self._steps, steps):
            v = self._basis[j, ...]
            image = v - (blocks @ v[:, :, None])[:, :, 0]
            w = image - (image[:, None, :] @ blocks)[:, 0, :]
            if j:
                w -= self._beta[j - 1, ...] * self._basis[j - 1, ...]
            alpha = xp.vecdot(w, v)[:, None]
            w -= alpha * v
            for _ in range(2):  # Near a breakdown, the first pass's rounding is a large part of what is left.
                w -= xp.vecdot(w, ones)[:, None] * ones
            beta = xp.sqrt(xp.vecdot(w, w))[:, None]
            self._basis[j + 1, ...] = w / (beta + 1e-100)
            self._images[j, ...], self._alpha[j, ...], self._beta[j, ...] = image, alpha, beta
        self._steps = steps

    def keep(self, which: Host) -> None:
        """Go on with these nodes only."""
        xp, index, used = self._stack.backend.xp, self._stack.backend.put(which), slice(self._steps + 1)
        self._stack = self._stack.take(which)

        def kept(array: Array) -> Array:
            array[used, : len(which), :] = xp.take(array[used, ...], index, axis=1)
            return array[:, : len(which), :]

        self._basis, self._images, self._alpha, self._beta = map(
            kept, (self._basis, self._images, self._alpha, self._beta)
        )

    def _projected(self) -> tuple[Array, Host, Host]:
        """The tridiagonal (N, k, k), cut off at a breakdown; the β of its last row (N, k); its scale (N,)."""
        k = self._steps
        alpha, beta = (to_host(each[:k, :, 0]).T for each in (self._alpha, self._beta))
        broken = np.logical_or.accumulate(beta < _BREAKDOWN, axis=1)
        used = np.minimum(k, k + 1 - broken.sum(axis=1, keepdims=True))
        step = np.arange(k)
        matrix = np.zeros((len(alpha), k, k))
        matrix[:, step, step] = np.where(step < used, alpha, PADDING_SIGMA**2)
        matrix[:, step[1:], step[:-1]] = matrix[:, step[:-1], step[1:]] = np.where(broken, 0, beta)[:, :-1]
        return self._stack.backend.put(matrix), beta * (step == used - 1), np.max(alpha + beta, axis=1)

    def upper_bound(self) -> Host:
        """(N,) a bound on σ² from above."""
        return to_host(self._stack.backend.xp.linalg.eigvalsh(self._projected()[0])[:, 0])

    def estimate(self) -> Estimate:
        xp, k = self._stack.backend.xp, self._steps
        matrix, last_beta, scale = self._projected()
        values, vectors = xp.linalg.eigh(matrix)
        x, image = (
            (vectors[:, :, :1].mT @ xp.permute_dims(each[:k, ...], (1, 0, 2)))[:, 0, :]
            for each in (self._basis, self._images)
        )
        first, second = to_host(values[:, :2]).T
        residual, unsettled = np.abs(last_beta[:, None, :] @ to_host(vectors[:, :, :2]))[:, 0].T
        lengths = np.sqrt(to_host(xp.stack([xp.vecdot(x, x), xp.vecdot(image, image)])))
        return Estimate(
            first, second - unsettled, residual, 4 * EPS * (1 + scale), lengths[0], lengths[1], to_host(image)
        )
