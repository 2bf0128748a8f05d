"""Lanczos on one large operator, for as many steps as it takes, in bounded memory."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.linalg.blas import daxpy

from .._backend import Host
from .interface import EPS, start_vector

MISS = 1e-10
"""The chance, over random start vectors, that an eigenvalue is there although `excludes` denies it."""
_BASIS_BYTES = 2 * 2**30
_BASIS_VECTORS = 400


class Pair(NamedTuple):
    value: float  # the smallest Ritz value
    following: float  # the next one, less its residual
    residual: float
    rounding: float  # the residual below which more steps gain nothing
    mix: Host  # the Ritz vector in the Lanczos basis


def _steps(operator: Callable[[Host], Host], size: int) -> Iterator[tuple[Host, float, float]]:
    """Each Lanczos vector with its α and β. Not a method: a cycle would keep the basis alive after its run."""
    v = start_vector(size) - start_vector(size).mean()
    v /= np.linalg.norm(v)
    previous, beta = v, 0.0
    while True:
        w = daxpy(previous, operator(v), a=-beta)
        alpha = float(w @ v)
        w = daxpy(v, w, a=-alpha)
        w -= (mean := w.mean())
        beta = float(np.linalg.norm(w))
        # If little else is left, the rounding of the mean is a large part of it. L is wrong along 1.
        if beta < abs(mean) * np.sqrt(size):
            w -= w.mean()
            beta = float(np.linalg.norm(w))
        yield v, alpha, beta
        w *= 1 / beta
        previous, v = v, w


class LongLanczos:
    """The three-term recurrence on the vectors ⟂ 1. A basis too long to keep is made again when needed."""

    def __init__(self, operator: Callable[[Host], Host], size: int) -> None:
        self._operator, self._size = operator, size
        self._recurrence = _steps(self._operator, self._size)
        self._basis: list[Host] = []
        self._alpha: list[float] = []
        self._beta: list[float] = []
        self._scale = 0.0

    def __len__(self) -> int:
        return len(self._alpha)

    def advance(self, steps: int) -> None:
        for _ in range(steps):
            if self._beta and self._beta[-1] <= 16 * EPS * self._scale:
                return
            v, alpha, beta = next(self._recurrence)
            self._alpha.append(alpha)
            self._beta.append(beta)
            self._scale = max(self._scale, abs(alpha) + beta)
            if len(self) <= min(_BASIS_VECTORS, _BASIS_BYTES // (8 * self._size)):
                self._basis.append(v)
            else:
                self._basis.clear()

    def pair(self) -> Pair:
        values, vectors = eigh_tridiagonal(
            self._alpha, self._beta[:-1], select="i", select_range=(0, min(1, len(self) - 1))
        )
        residuals = self._beta[-1] * np.abs(vectors[-1])
        following = values[1] - residuals[1] if len(self) > 1 else values[0] + self._scale
        return Pair(values[0], following, residuals[0], 16 * EPS * self._scale, vectors[:, 0])

    def vector(self, mix: Host) -> Host:
        x = np.zeros(self._size)
        for weight, v in zip(
            mix, self._basis or (step[0] for step in _steps(self._operator, self._size)), strict=False
        ):
            x = daxpy(v, x, a=weight)
        return x / np.linalg.norm(x)

    def excludes(self, bar: float) -> bool:
        """Whether no eigenvalue is at or below `bar`, unless the start vector all but misses it.

        The newest Lanczos vector is p(G) times the start, and has length 1. Below all Ritz values
        |p| grows, so an eigenvector down there has at most 1/|p(bar)| of the start in it. A random
        unit vector has a component below δ with a chance of at most δ√m.
        """
        growth, pivot, previous = 0.0, 1.0, 0.0
        for alpha, beta in zip(self._alpha, self._beta, strict=True):
            pivot = alpha - bar - previous**2 / pivot
            if pivot <= 0:
                return False
            growth, previous = growth + np.log(pivot / (beta + 1e-100)), beta
        return bool(growth >= np.log(np.sqrt(self._size) / MISS))
