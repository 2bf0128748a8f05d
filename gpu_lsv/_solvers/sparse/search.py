"""When to stop following a Ritz pair."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._arrays import EPS, Host
from ..interface import ACCURACY
from .lanczos import Pair

LEAST_ACCURACY = 1e-5
"""With no SVD to turn to, a vector that rounding keeps from ACCURACY is still accepted within this."""
# Without reorthogonalisation the residual comes within this factor of the rounding level...
_NEAR_ROUNDING = 1e3
# ...and then rises again, by at least this factor.
_RISE = 10
# Summing the basis into a unit vector leaves this much error in each entry.
_ENTRY_ROUNDING = 256 * EPS


class Solved(NamedTuple):
    sigma: float
    u: Host


class Search:
    """Follows a Ritz pair until its signs are certain, or until rounding stops its progress."""

    def __init__(self, image: Callable[[Host], Host]) -> None:
        self._image = image  # from a Ritz vector's coordinates to a multiple of u
        self._target = ACCURACY  # the error at which u is next worth forming
        self._best: Pair | None = None
        self.error = np.inf  # of the best pair
        self.has_stalled = False

    def note(self, pair: Pair, error: float) -> None:
        if self._best is None or error <= self.error:
            self._best, self.error = pair, error
        was_near_rounding = self._best.residual < _NEAR_ROUNDING * pair.rounding
        has_risen = pair.residual > _RISE * self._best.residual
        self.has_stalled = pair.residual <= pair.rounding or (was_near_rounding and has_risen)

    def answer(self) -> Solved | None:
        """The length and the direction of the best pair's image, once they are as good as they will get."""
        if self._best is None or self.error > (LEAST_ACCURACY if self.has_stalled else self._target):
            return None
        image = self._image(self._best.mix)
        length = float(np.linalg.norm(image))
        u = image / length
        smallest = np.abs(u).min()
        if self.error >= smallest and not self.has_stalled:
            self._target = smallest / 2
            return None
        return Solved(length, np.where(np.abs(u) > self.error + _ENTRY_ROUNDING, u, 0.0))
