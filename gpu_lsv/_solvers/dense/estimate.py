"""What an iteration reports about a node, and when that is good enough to split it."""

from typing import NamedTuple

import numpy as np

from ..._arrays import GUARD, Host
from ..interface import ACCURACY, REPEATED, TINY_SIGMA, error_bound

# A σ nearer to its limit than this share of it is left to a direct method, which knows more digits. Of a
# repeated value, an iteration finds a mean and not the least.
_NEAR_LIMIT = 2 * REPEATED


class Estimate(NamedTuple):
    """The smallest Ritz pair of LᵀL for N nodes, (N,) each. A node that was given up has at most `first`."""

    first: Host  # the Ritz value
    second: Host  # the next, less its residual
    residual: Host
    rounding: Host  # the residual below which more steps gain nothing
    length: Host  # of the Ritz vector x, nearly 1
    image_length: Host  # of Lx, which points along u
    least_entry: Host  # of |Lx|

    @classmethod
    def zeros(cls, count: int) -> "Estimate":
        return cls._make(np.zeros((len(cls._fields), count)))

    def is_certain(self) -> Host:
        """Where the error of u can change neither a sign nor a weight."""
        residual = (self.residual + self.rounding) / (self.length + GUARD)
        error = error_bound(residual, self.first, self.second)
        return error < np.minimum(self.least_entry / (self.image_length + GUARD), ACCURACY)

    def accepted_sigma(self, limit: Host) -> Host:
        """σ, or NaN unless the node is sure to split and u is sure too."""
        sigma = self.image_length / (self.length + GUARD)
        is_sure = self.is_certain() & (sigma >= TINY_SIGMA) & (sigma < limit) & ~is_near_limit(sigma, limit)
        # A run that has told a repeated value's parts apart has lost the start vector's projection.
        is_single = self.second > self.first * (1 + REPEATED) ** 2
        return np.where(is_sure & is_single, sigma, np.nan)


def is_near_limit(sigma: Host, limit: Host) -> Host:
    return np.abs(sigma - limit) < _NEAR_LIMIT * sigma
