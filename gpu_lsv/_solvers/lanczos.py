"""Lanczos on LᵀL for a stack of nodes, with two matrix-vector products a step."""

from typing import NamedTuple

import numpy as np

from .._backend import Array, Host, to_host
from .interface import EPS, error_bound
from .stacks import PADDING_SIGMA, Stack

# A smaller β means that the Krylov space is used up, and that what follows is rounding.
_BREAKDOWN = 1e-12


class Ritz(NamedTuple):
    sigma: Host  # (N,) an upper bound on σ, which converges to it
    u: Host  # (N, w)
    error: Host  # (N,) a bound on the error of u
    hopeless: Host  # (N,) rounding alone is most of that bound, so more steps will not help


class Lanczos:
    """The three-term recurrence, kept ⟂ 1.

    It does not reorthogonalise. The residual estimate stays valid without, and the spurious copies
    that can arise look like a repeated σ, which sends the node to a direct method.
    """

    def __init__(self, stack: Stack) -> None:
        self.stack = stack
        self._basis = [stack.start()]  # the vectors v, (N, w) each
        self._images: list[Array] = []  # the vectors Lv
        self._alpha: list[Array] = []
        self._beta: list[Array] = []

    def advance_to(self, steps: int) -> None:
        xp, blocks, ones = self.stack.backend.xp, self.stack.blocks, self.stack.ones
        for _ in range(len(self._alpha), steps):
            v = self._basis[-1]
            image = v - (blocks @ v[:, :, None])[:, :, 0]
            w = image - (image[:, None, :] @ blocks)[:, 0, :]
            if self._beta:
                w -= self._beta[-1][:, None] * self._basis[-2]
            alpha = xp.vecdot(w, v)
            w -= alpha[:, None] * v
            w -= xp.vecdot(w, ones)[:, None] * ones
            beta = xp.sqrt(xp.vecdot(w, w))
            w /= (beta + 1e-100)[:, None]
            self._basis.append(w)
            self._images.append(image)
            self._alpha.append(alpha)
            self._beta.append(beta)

    def keep(self, which: Host) -> None:
        """Go on with these nodes only."""
        xp, index = self.stack.backend.xp, self.stack.backend.put(which)
        self.stack = self.stack.take(which)
        for arrays in (self._basis, self._images, self._alpha, self._beta):
            kept = xp.take(xp.stack(arrays), index, axis=1)
            arrays[:] = [kept[j, ...] for j in range(len(arrays))]

    def _tridiagonal(self) -> tuple[Array, Array]:
        """(N, k, k) the projected matrix, cut off at a breakdown, and (N, k) the β of its last row, zero elsewhere."""
        xp, put = self.stack.backend.xp, self.stack.backend.put
        alpha, beta = xp.stack(self._alpha, axis=1), xp.stack(self._beta, axis=1)
        k = len(self._alpha)
        broken = xp.astype(beta < _BREAKDOWN, xp.float64)
        so_far = broken @ put(np.triu(np.ones((k, k))))
        beyond = so_far - broken > 0
        alpha = xp.where(beyond, PADDING_SIGMA**2, alpha)
        lower = put(np.eye(k, k=-1)) * xp.where(so_far > 0, 0.0, beta)[:, None, :]
        is_last = ~beyond & ((so_far > 0) | put(np.arange(k) == k - 1))
        return put(np.eye(k)) * alpha[:, None, :] + lower + lower.mT, xp.where(is_last, beta, 0.0)

    def upper_bound(self) -> Host:
        """(N,) a bound on σ² from above."""
        return to_host(self.stack.backend.xp.linalg.eigvalsh(self._tridiagonal()[0])[:, 0])

    def ritz(self) -> Ritz:
        xp = self.stack.backend.xp
        tridiagonal, beta = self._tridiagonal()
        values, vectors = xp.linalg.eigh(tridiagonal)
        mix = vectors[:, :, :1].mT
        x = (mix @ xp.stack(self._basis[:-1], axis=1))[:, 0, :]
        u = to_host((mix @ xp.stack(self._images, axis=1))[:, 0, :])
        residuals = xp.abs(beta[:, None, :] @ vectors[:, :, :2])[:, 0, :]
        numbers = [values[:, 0], values[:, 1], residuals[:, 0], residuals[:, 1], xp.vecdot(x, x)]
        scale = xp.max(xp.stack(self._alpha) + xp.stack(self._beta), axis=0)
        first, second, residual, unsettled, length, scale = to_host(xp.stack([*numbers, scale]))
        length, size = np.sqrt(length) + 1e-100, np.linalg.norm(u, axis=1)
        rounding = 4 * EPS * (1 + scale)
        error = error_bound((residual + rounding) / length, first, second - unsettled, hidden=True)
        return Ritz(size / length, u / (size[:, None] + 1e-100), error, residual < rounding)
