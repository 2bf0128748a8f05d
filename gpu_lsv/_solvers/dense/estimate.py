"""What an iteration reports about a node, and when that is good enough to split it."""

from typing import NamedTuple

import numpy as np

from ..._arrays import GUARD, Host
from ..interface import ACCURACY, TINY_SIGMA, error_bound

# A σ nearer to its limit than this share of it is left to a direct method, which knows more digits.
_NEAR_LIMIT = 1e-9


class Estimate(NamedTuple):
    """The smallest Ritz pair of LᵀL for N nodes. A node that was given up has only `first`, and zeros."""

    first: Host  # (N,) the Ritz value
    second: Host  # (N,) the next, less its residual
    residual: Host  # (N,)
    rounding: Host  # (N,) the residual below which more steps gain nothing
    length: Host  # (N,) of the Ritz vector x, nearly 1
    image_length: Host  # (N,)
    image: Host  # (N, w) Lx

    @classmethod
    def zeros(cls, count: int, width: int) -> "Estimate":
        return cls._make([*np.zeros((len(cls._fields) - 1, count)), np.zeros((count, width))])

    def answer(self) -> tuple[Host, Host, Host]:
        """σ (N,), u (N, w) and a bound on the error of u (N,)."""
        length = self.length + GUARD
        error = error_bound((self.residual + self.rounding) / length, self.first, self.second, hidden=True)
        return self.image_length / length, self.image / (self.image_length[:, None] + GUARD), error


def is_certain(u: Host, error: Host, inside: Host) -> Host:
    """(N,) where the error of u can change neither a sign nor a weight."""
    return error < np.min(np.abs(u), axis=1, where=inside, initial=ACCURACY)


def is_near_limit(sigma: Host, limit: Host) -> Host:
    return np.abs(sigma - limit) < _NEAR_LIMIT * sigma


def accepted(sigma: Host, u: Host, error: Host, inside: Host, limit: Host) -> tuple[Host, Host]:
    """σ and u, with NaN for σ unless the node is sure to split and u is sure too."""
    is_sure = is_certain(u, error, inside) & (sigma >= TINY_SIGMA) & (sigma < limit) & ~is_near_limit(sigma, limit)
    return np.where(is_sure, sigma, np.nan), u
