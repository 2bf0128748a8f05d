"""Lanczos on LᵀL for a stack of nodes, on the Array API.

It does not reorthogonalise. The residual estimate stays valid without, and the spurious copies that
can arise look like a repeated σ, which sends the node to a direct method.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._arrays import EPS, GUARD, Array, Host
from ..._backend import to_host
from .checked import eigh, eigvalsh
from .estimate import Estimate
from .stacks import PADDING_SIGMA, Stack

BREAKDOWN = 1e-12
"""A smaller β means that the Krylov space is used up, and that what follows is rounding."""
SCREENING_STEPS = 4
"""So many steps show whether a well-mixed block has a σ below its limit."""
ROUNDING_UNITS = 4
"""The residual cannot be trusted below this many roundings of the operator's norm."""
# A wide block is screened for longer, since the steps cost little beside a certificate that fails.
_STATES_A_SCREENING_STEP = 100
# A check costs as much as several steps of a narrow block, so the first waits until most have converged.
_FIRST_CHECK_NARROW = 13
# A wide block converges sooner, and must be caught before a spurious copy appears.
_FIRST_CHECK_WIDE = 6
_WIDEST_NARROW = 400
# Between checks the run grows by this share, so that few steps are wasted and few checks are made.
_CHECKS_APART = 0.2
# Past one step for so many states, a direct method is cheaper. Small blocks get a fixed allowance.
_STATES_A_STEP = 16
_LEAST_ALLOWANCE = 48


def iterate(stack: Stack, limit: Host) -> tuple[Estimate, Host]:
    """Run until each node's signs are certain, and return u (N, w) too.

    A node whose σ seems to exceed its limit after a few steps is given up.
    """
    most_steps = max(_LEAST_ALLOWANCE, stack.width // _STATES_A_STEP)
    found, images = Estimate.zeros(len(limit)), np.zeros(stack.inside.shape)
    run = _Recurrence(stack, most_steps)
    screening = max(SCREENING_STEPS, stack.width // _STATES_A_SCREENING_STEP)
    run.advance_to(SCREENING_STEPS)
    found.first[:] = run.upper_bound()
    running = (found.first <= limit**2) | (screening > SCREENING_STEPS)
    for steps in _checks(stack.width, most_steps):
        if not running.any():
            break
        run.advance_to(steps)
        estimate, image = run.estimate()
        found.first[running] = estimate.first[running]
        will_split = running & (estimate.first <= limit**2)
        for whole, part in zip((*found, images), (*estimate, image), strict=True):
            whole[will_split] = part[will_split]
        could_improve = ~estimate.is_certain() & (estimate.residual >= estimate.rounding)
        running &= np.where(will_split, could_improve, steps < screening)
    return found, images / (found.image_length[:, None] + GUARD)


def _checks(width: int, most_steps: int) -> Iterator[int]:
    """The step counts at which to look at the Ritz pairs."""
    steps = _FIRST_CHECK_NARROW if width <= _WIDEST_NARROW else _FIRST_CHECK_WIDE
    while steps <= most_steps:
        yield steps
        steps += max(2, int(_CHECKS_APART * steps))


class _Projection(NamedTuple):
    """LᵀL in the Lanczos basis, cut off where a node's run broke down."""

    tridiagonal: Array  # (N, k, k)
    last_beta: Host  # (N, k) zero but for the β of the last row in use
    scale: Host  # (N,) about the norm


class _Recurrence:
    """The three-term recurrence, kept ⟂ 1, with two matrix-vector products a step."""

    def __init__(self, stack: Stack, most_steps: int) -> None:
        self._stack, self._steps = stack, 0
        xp, device = stack.backend.xp, stack.backend.device
        count, width = stack.inside.shape

        def history(length: int) -> Array:
            return xp.empty((most_steps + 1, count, length), dtype=xp.float64, device=device)

        self._basis, self._images = history(width), history(width)
        self._alpha, self._beta = history(1), history(1)
        self._basis[0, ...] = stack.start()

    def advance_to(self, steps: int) -> None:
        while self._steps < steps:
            self._step(self._steps)
            self._steps += 1

    def _step(self, j: int) -> None:
        xp, blocks, ones = self._stack.backend.xp, self._stack.blocks, self._stack.ones
        v = self._basis[j, ...]
        image = v - (blocks @ v[:, :, None])[:, :, 0]  # Lv
        w = image - (image[:, None, :] @ blocks)[:, 0, :]  # LᵀLv, up to a multiple of 1
        if j > 0:
            w -= self._beta[j - 1, ...] * self._basis[j - 1, ...]
        alpha = xp.vecdot(w, v)[:, None]
        w -= alpha * v
        for _ in range(2):  # Near a breakdown, the first pass's rounding is a large part of what is left.
            w -= xp.vecdot(w, ones)[:, None] * ones
        beta = xp.sqrt(xp.vecdot(w, w))[:, None]
        self._basis[j + 1, ...] = w / (beta + GUARD)
        self._images[j, ...], self._alpha[j, ...], self._beta[j, ...] = image, alpha, beta

    def _projection(self) -> _Projection:
        k = self._steps
        alpha, beta = to_host(self._alpha[:k, :, 0]).T, to_host(self._beta[:k, :, 0]).T
        broken = np.logical_or.accumulate(beta < BREAKDOWN, axis=1)
        rows_in_use = np.minimum(k, k + 1 - broken.sum(axis=1, keepdims=True))
        step = np.arange(k)
        matrix = np.zeros((len(alpha), k, k))
        matrix[:, step, step] = np.where(step < rows_in_use, alpha, PADDING_SIGMA**2)
        matrix[:, step[1:], step[:-1]] = matrix[:, step[:-1], step[1:]] = np.where(broken, 0, beta)[:, :-1]
        last_beta = np.where(step == rows_in_use - 1, beta, 0)
        return _Projection(self._stack.backend.put(matrix), last_beta, np.max(alpha + beta, axis=1))

    def upper_bound(self) -> Host:
        """(N,) a bound on σ² from above."""
        return to_host(eigvalsh(self._stack.backend, self._projection().tridiagonal)[:, 0])

    def estimate(self) -> tuple[Estimate, Host]:
        """And Lx (N, w)."""
        xp, projection = self._stack.backend.xp, self._projection()
        values, vectors = eigh(self._stack.backend, projection.tridiagonal)
        x, image = self._combined(self._basis, vectors), self._combined(self._images, vectors)
        first, second = to_host(values[:, :2]).T
        residuals = np.abs(projection.last_beta[:, None, :] @ to_host(vectors[:, :, :2]))[:, 0]
        length, image_length = np.sqrt(to_host(xp.stack([xp.vecdot(x, x), xp.vecdot(image, image)])))
        rounding = ROUNDING_UNITS * EPS * (1 + projection.scale)
        image = to_host(image)
        least = np.min(np.abs(image), axis=1, where=self._stack.inside, initial=np.inf)
        return Estimate(first, second - residuals[:, 1], residuals[:, 0], rounding, length, image_length, least), image

    def _combined(self, history: Array, vectors: Array) -> Array:
        """(N, w) the steps' vectors, mixed as the first of the projection's eigenvectors says."""
        by_node = self._stack.backend.xp.permute_dims(history[: self._steps, ...], (1, 0, 2))
        return (vectors[:, :, :1].mT @ by_node)[:, 0, :]
