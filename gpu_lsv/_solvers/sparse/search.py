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
# A residual also rises for a while when a neighbour's copy passes. It has stalled only if the run
# has grown by this factor since its best step, or if that step's error is small enough anyway.
_NO_PROGRESS = 1.25
# Summing the basis into a unit vector leaves this much error in each entry.
_ENTRY_ROUNDING = 256 * EPS


class Solved(NamedTuple):
    sigma: float
    u: Host


class Search:
    """Follows a Ritz pair until its signs are certain, or until rounding stops its progress.

    `image` takes a Ritz vector's coordinates to a multiple of u. An error in the vector reaches each
    entry of that image in proportion to `term_sizes`. Without them, all entries are taken to err alike.
    """

    def __init__(self, image: Callable[[Host], Host], term_sizes: Host | None = None) -> None:
        self._image, self._term_sizes = image, term_sizes
        self._target = ACCURACY  # the error at which u is next worth forming
        self._best: Pair | None = None
        self.error = np.inf  # of the best pair
        self.has_stalled = False

    def note(self, pair: Pair, error: float) -> None:
        if self._best is None or error <= self.error:
            self._best, self.error = pair, error
        best = self._best
        has_rebounded = best.residual < _NEAR_ROUNDING * pair.rounding and pair.residual > _RISE * best.residual
        is_past_best = self.error <= ACCURACY or len(pair.mix) > _NO_PROGRESS * len(best.mix)
        self.has_stalled = pair.residual <= pair.rounding or (has_rebounded and is_past_best)

    def answer(self) -> Solved | None:
        """The length and the direction of the best pair's image, once they are as good as they will get."""
        if self._best is None or self.error > (LEAST_ACCURACY if self.has_stalled else self._target):
            return None
        image = self._image(self._best.mix)
        length = float(np.linalg.norm(image))
        # The error that each entry's sign would survive.
        tolerated = np.abs(image) / (length if self._term_sizes is None else self._term_sizes)
        if self.error >= tolerated.min() and not self.has_stalled:
            self._target = tolerated.min() / 2
            return None
        return Solved(length, np.where(tolerated > self.error + _ENTRY_ROUNDING, image / length, 0.0))
