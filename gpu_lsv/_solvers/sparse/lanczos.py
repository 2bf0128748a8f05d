"""Lanczos on one large operator, for as many steps as it takes, in bounded memory."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.linalg.blas import daxpy

from ..._arrays import EPS, GUARD, Host
from ..._progress import report
from ..interface import BACKWARD_ERROR, start_vector

MISS = 1e-10
"""The chance, over random start vectors, that an eigenvalue is there although `excludes` denies it."""
# A basis is kept while it is within both limits. A longer one is made again when it is needed.
_BASIS_BYTES = 2 * 2**30
_BASIS_VECTORS = 400


class Pair(NamedTuple):
    value: float  # the smallest Ritz value
    following: float  # the next one, less its residual
    residual: float
    rounding: float  # the residual below which more steps gain nothing
    mix: Host  # the Ritz vector in the Lanczos basis


class _Step(NamedTuple):
    vector: Host
    alpha: float
    beta: float


def _steps(operator: Callable[[Host], Host], size: int) -> Iterator[_Step]:
    """The recurrence. Not a method: a cycle of references would keep the basis alive after its run."""
    v = start_vector(size) - start_vector(size).mean()
    v /= np.linalg.norm(v)
    previous, beta = v, 0.0
    while True:
        w = daxpy(previous, operator(v), a=-beta)
        alpha = float(w @ v)
        w = daxpy(v, w, a=-alpha)
        beta = _centre(w)
        yield _Step(v, alpha, beta)
        w *= 1 / beta
        previous, v = v, w


def _centre(w: Host) -> float:
    """Make w ⟂ 1 in place, and return its length."""
    mean = w.mean()
    w -= mean
    length = float(np.linalg.norm(w))
    # If little else is left, the rounding of the mean is a large part of it. L is wrong along 1.
    if length < abs(mean) * np.sqrt(len(w)):
        w -= w.mean()
        length = float(np.linalg.norm(w))
    return length


class LongLanczos:
    """The three-term recurrence on the vectors ⟂ 1."""

    def __init__(self, operator: Callable[[Host], Host], size: int, *, keep_basis: bool = True) -> None:
        self._operator, self._size = operator, size
        self._recurrence: Iterator[_Step] = _steps(operator, size)
        self._most_kept = min(_BASIS_VECTORS, _BASIS_BYTES // (8 * size)) if keep_basis else 0
        self._basis: list[Host] = []
        self._alpha: list[float] = []
        self._beta: list[float] = []
        self._scale = 0.0  # about the operator's norm

    def __len__(self) -> int:
        return len(self._alpha)

    @property
    def _rounding(self) -> float:
        return BACKWARD_ERROR * EPS * self._scale

    @property
    def is_used_up(self) -> bool:
        """Whether a further vector would be made of rounding."""
        return len(self) > 0 and self._beta[-1] <= self._rounding

    def advance(self, steps: int) -> None:
        for _ in range(steps):
            if self.is_used_up:
                return
            report(f"{self._size:,} states, Lanczos step {len(self)}")
            self._record(next(self._recurrence))

    def _record(self, step: _Step) -> None:
        self._alpha.append(step.alpha)
        self._beta.append(step.beta)
        self._scale = max(self._scale, abs(step.alpha) + step.beta)
        if len(self) <= self._most_kept:
            self._basis.append(step.vector)
        else:
            self._basis.clear()

    def pair(self) -> Pair:
        first_two = (0, min(1, len(self) - 1))
        values, vectors = eigh_tridiagonal(self._alpha, self._beta[:-1], select="i", select_range=first_two)
        residuals = self._beta[-1] * np.abs(vectors[-1])
        following = values[1] - residuals[1] if len(self) > 1 else values[0] + self._scale
        return Pair(values[0], following, residuals[0], self._rounding, vectors[:, 0])

    def quadrature(self) -> tuple[Host, Host, Host]:
        """All the Ritz values, each one's share of the start vector, and their residuals."""
        values, vectors = eigh_tridiagonal(self._alpha, self._beta[:-1])
        return values, vectors[0] ** 2, self._beta[-1] * np.abs(vectors[-1])

    def vector(self, mix: Host) -> Host:
        """The unit vector with these coordinates in the Lanczos basis."""
        basis = self._basis or (step.vector for step in _steps(self._operator, self._size))
        x = np.zeros(self._size)
        for step, (weight, v) in enumerate(zip(mix, basis, strict=False)):
            report(f"{self._size:,} states, summing Lanczos step {step}")
            x = daxpy(v, x, a=weight)
        return x / np.linalg.norm(x)

    def excludes(self, bar: float) -> bool:
        """Whether no eigenvalue is at or below `bar`, unless the start vector all but misses it.

        The newest Lanczos vector is p(G) times the start, and has length 1. Below all Ritz values
        |p| grows, so an eigenvector down there has at most 1/|p(bar)| of the start in it. A random
        unit vector has a component below δ with a chance of at most δ√m.
        """
        log_growth, pivot, previous_beta = 0.0, 1.0, 0.0
        for alpha, beta in zip(self._alpha, self._beta, strict=True):
            pivot = alpha - bar - previous_beta**2 / pivot
            if pivot <= 0:  # A Ritz value is below the bar.
                return False
            log_growth += np.log(pivot / (beta + GUARD))
            previous_beta = beta
        return bool(log_growth >= np.log(np.sqrt(self._size) / MISS))
