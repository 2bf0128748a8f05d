"""Error bars for a result."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array, Host
from .._backend import to_host
from .._errors import some
from .._layout import Display, Shown
from .._text import figure, plural, printable
from .._validation.figures import Figures
from .kinetics import Kinetics
from .naming import Naming

_MOST_ROWS = 30
# Each figure with its title, and the number that its rows are counted from.
_LISTED = (("populations", "population of", 0), ("lifetimes", "lifetime of", 0), ("timescales", "timescale", 1))
# The passage times between more clusters than this make too long a list.
_MOST_PASSAGES = 5
# A state is called unstable if it keeps its cluster in a smaller share of the resamples.
_STABLE = 0.9


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Uncertainty(Shown):
    """Intervals for the figures of `Kinetics`, as `Result.uncertainty` returns them. Print it for a table.

    The last axis of each interval holds its low and its high end.
    """

    level: float
    """The chance that an interval is meant to hold the true value."""
    samples: int
    """How many chains were resampled."""
    notes: tuple[str, ...]
    """Sentences that say where the intervals mean little, or what was assumed. Otherwise empty."""
    _estimate: Kinetics
    _intervals: Figures  # in steps
    _stability: Host
    _naming: Naming
    _method: str

    @property
    def populations(self) -> Array:
        """(k, 2)"""
        return self._estimate._exported(self._intervals.populations)

    @property
    def lifetimes(self) -> Array:
        """(k, 2)"""
        return self._in_time(self._intervals.lifetimes)

    @property
    def timescales(self) -> Array:
        """(k − 1, 2)"""
        return self._in_time(self._intervals.timescales)

    @property
    def passage_times(self) -> Array:
        """(k, k, 2)"""
        return self._in_time(self._intervals.passage_times)

    @property
    def stability(self) -> Array:
        """(n,) the share of the resamples in which each state keeps its cluster."""
        return self._estimate._exported(self._stability)

    def _in_time(self, steps: Host) -> Array:
        return self._estimate._exported(self._estimate.dt * steps)

    def _pair(self, name: str) -> tuple[Host, Host]:
        """The estimates of this figure, and their intervals."""
        return to_host(getattr(self._estimate, name)), to_host(getattr(self, name))

    def _display(self) -> Display:
        k = len(self._intervals.populations)
        rows = [["figure", "estimate", "low", "high"]]
        for name, title, first in _LISTED:
            estimates, ends = self._pair(name)
            rows += [_row(f"{title} {first + j}", estimates[j], ends[j]) for j in range(min(len(ends), _MOST_ROWS))]
        if k <= _MOST_PASSAGES:
            times, ends = self._pair("passage_times")
            rows += [_row(f"passage from {i} to {j}", times[i, j], ends[i, j]) for i, j in np.argwhere(1 - np.eye(k))]
        lead = [
            f"{100 * self.level:g} % intervals for {plural(k, 'cluster')}, with times in {self._estimate._clock.unit}.",
            f"They come from {plural(self.samples, 'resample')} of {self._method}, each clustered again.",
        ]
        cut_short = [f"Only the first {_MOST_ROWS} clusters are shown."] if k > _MOST_ROWS else []
        return Display(lead, rows, [0], [*cut_short, self._about_stability(), *self.notes])

    def _about_stability(self) -> str:
        unstable = np.argsort(self._stability, kind="stable")[: np.sum(self._stability < _STABLE)]
        if not unstable.size:
            return f"Every state keeps its cluster in at least {100 * _STABLE:g} % of the resamples."
        return (
            f"States that keep their cluster in under {100 * _STABLE:g} % of the resamples, the least stable first: "
            f"{printable(some(self._naming.of(unstable)))}."
        )


def _row(title: str, estimate: float, ends: Host) -> list[str]:
    return [title, figure(estimate), *map(figure, ends)]
