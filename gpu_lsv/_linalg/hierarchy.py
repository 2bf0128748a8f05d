"""The levels of one Laplacian, as the multilevel methods use them."""

from collections.abc import Callable

import numpy as np

from .._arrays import LEAST_POSITIVE, Array, Host, Sparse
from .._backend import to_host
from .._chains.device import beside
from .._chains.sparse_algebra import in_cache_order, without_loops
from .._progress import report
from .levels import Level
from .method import NoSolution

# Lumps that were chosen for wrong weights may span a barrier, so they are chosen again every so often.
_CYCLES_A_LUMPING = 6
_MOST_PLAIN_CYCLES = 80
# A solve is given up after so many runs of cycles, or when the last few together have not halved its error.
_MOST_RUNS = 30
_PATIENCE = 3


class Hierarchy:
    def __init__(self, rates: Sparse, leak: Host) -> None:
        moves, self._order = in_cache_order(without_loops(rates))
        self.top = Level(moves, beside(moves, leak[self._order]), [])

    def by_column(self, solve: Callable[[Array], Array], right: Host) -> Host:
        """Apply a function of the top level's vectors to a vector (n,) or several (n, c) of the host."""
        if right.ndim == 2:
            return np.column_stack([self.by_column(solve, column) for column in right.T])
        solution = np.empty(len(right))
        with np.errstate(all="ignore"):  # What overflows fails the test for convergence.
            solution[self._order] = to_host(solve(beside(self.top.moves, right[self._order])))
        if not np.isfinite(solution).all():
            raise NoSolution
        return solution

    def rough_visits(self, start: Array, *, change: float, guess: Array | None = None) -> Array:
        """K⁻ᵀ·start by plain cycles, until one moves no logarithm by this `change`. The levels stay weighted by it."""
        top, xp, watch = self.top, self.top.xp, Watch(len(start))
        visits = (start + start.mean()) / top.leaving if guess is None else guess
        visits = xp.maximum(top.smoothed(visits, start, transposed=True), LEAST_POSITIVE)
        for number in range(_MOST_PLAIN_CYCLES):
            watch.tick()
            if number % _CYCLES_A_LUMPING == 1:
                top.lump_anew()
            before, visits = visits, top.better_visits(visits, start)
            if not float(xp.abs(xp.log(visits / before)).max()) > change:
                break
        return visits


class Watch:
    """Reports a solve's progress, and ends one that makes none."""

    def __init__(self, size: int) -> None:
        self._size, self._cycles = size, 0
        self._errors: list[float] = []

    def tick(self) -> None:
        self._cycles += 1
        report(f"{self._size:,} states, multilevel cycle {self._cycles}")

    def go_on_from(self, error: float) -> None:
        """Between two runs. Raises `NoSolution` if there is no hope."""
        errors = self._errors = [*self._errors, error]
        has_stalled = len(errors) > _PATIENCE and error >= errors[-1 - _PATIENCE] / 2
        if has_stalled or len(errors) > _MOST_RUNS or not np.isfinite(error):
            raise NoSolution
