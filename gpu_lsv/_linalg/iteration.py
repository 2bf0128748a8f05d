"""Solves with a sparse Laplacian by additive cycles through its levels. They lose what is small beside the rest."""

import functools
from collections.abc import Callable

import numpy as np

from .._arrays import EPS, Array, Host
from .acceleration import Outcome, accelerated
from .hierarchy import Hierarchy, Watch
from .method import NoSolution

# What computing a residual can leave of it, beside the size of the equation's terms.
_ROUNDING = 16 * EPS
# Times whose equations hold to this share are within the same share of the true ones.
_ROUGH_TIMES = 0.5
# A run goes this much further than it needs, so that its true residual passes too.
_MARGIN = 1.5
# The lumps are weighted by the visits to their states, to about this error in their logarithms.
_ROUGH_WEIGHTS = 1.0
# A guess is taken if it leaves less than this share of the right side.
_GOOD_GUESS = 1e-3

IsDone = Callable[[Array, Array], bool]
"""Takes a guess and its residual."""


class Iteration:
    """A `Method` for a chain that is not stiff. Sizes are those in the chain of jumps, which has no holding times."""

    def __init__(self, hierarchy: Hierarchy, accuracy: float) -> None:
        self._hierarchy, self._top, self._accuracy = hierarchy, hierarchy.top, accuracy
        with np.errstate(all="ignore"):
            hierarchy.rough_visits(self._top.xp.ones(len(self._top.leak)), change=_ROUGH_WEIGHTS)

    def solve(self, right: Host) -> Host:
        return self._hierarchy.by_column(functools.partial(self._to_rounding, transposed=False), right)

    def solve_transposed(self, right: Host) -> Host:
        return self._hierarchy.by_column(functools.partial(self._to_rounding, transposed=True), right)

    def totals(self, gain: Host) -> Host:
        """Chances to leak in several ways add up to 1, so what the others leave of 1 is tried as a first guess."""
        rest = self._top.xp.ones(len(gain))

        def of_column(column: Array) -> Array:
            nonlocal rest
            totals = self._totals(column, guess=rest)
            rest = rest - totals
            return totals

        return np.maximum(self._hierarchy.by_column(of_column, gain), 0)

    def visits(self, start: Host) -> Host:
        raise NoSolution

    def _to_rounding(self, right: Array, *, transposed: bool) -> Array:
        leaving, norm = self._top.leaving, self._top.xp.linalg.norm

        def is_done(x: Array, residual: Array) -> bool:
            if transposed:
                return bool(norm(residual) <= _ROUNDING * (norm(x * leaving) + norm(right)))
            return bool(norm(residual / leaving) <= _ROUNDING * (norm(x) + norm(right / leaving)))

        return self._solve(right, is_done, transposed=transposed)

    def _totals(self, gain: Array, *, guess: Array) -> Array:
        """The error is a total too: that of the residual. So it is at most the largest, times the jumps on a path."""
        allowed = self._accuracy / self._most_jumps
        if allowed < _ROUNDING:
            raise NoSolution
        left = gain - self._top.times(guess, transposed=False)
        start = guess if self._largest(left) < _GOOD_GUESS * self._largest(gain) else None
        return self._solve(gain, lambda x, residual: self._largest(residual) <= allowed * float(x.max()), start=start)

    @functools.cached_property
    def _most_jumps(self) -> float:
        """A bound on the expected number of jumps before the chain leaks, from any state."""

        def is_done(x: Array, residual: Array) -> bool:
            return self._largest(residual) <= _ROUGH_TIMES or float(x.max()) * _ROUNDING > self._accuracy

        return float(self._solve(self._top.leaving, is_done).max()) / (1 - _ROUGH_TIMES)

    def _largest(self, residual: Array) -> float:
        return float(self._top.xp.abs(residual / self._top.leaving).max())

    def _solve(self, right: Array, is_done: IsDone, *, transposed: bool = False, start: Array | None = None) -> Array:
        """Each run starts again from the true residual, which rounding has parted from its own."""
        top, watch = self._top, Watch(len(right))
        x = top.xp.zeros(len(right)) if start is None else start
        residual = right if start is None else right - top.times(x, transposed=transposed)
        while not is_done(x, residual):
            x = self._run(x, residual, is_done, watch, transposed=transposed)
            residual = right - top.times(x, transposed=transposed)
            watch.go_on_from(self._largest(residual))
        return x

    def _run(self, x: Array, residual: Array, is_done: IsDone, watch: Watch, *, transposed: bool) -> Array:
        top, left = self._top, residual

        def cycle(change: Array) -> Outcome:
            error = left if transposed else left / top.leaving
            return Outcome(change + top.correction(left, transposed=transposed), error)

        for change in accelerated(top.xp, cycle, len(x)):
            watch.tick()
            left = residual - top.times(change, transposed=transposed)
            if is_done(x + change, _MARGIN * left):
                break
        return x + change
