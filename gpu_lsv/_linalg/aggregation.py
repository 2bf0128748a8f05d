"""Solves with a sparse Laplacian by multiplicative cycles. Like an elimination, they keep a stiff chain's digits."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._arrays import LEAST_POSITIVE, Array, Host
from .._backend import to_host
from .._chains.device import beside
from .._chains.sparse_algebra import with_rows_scaled
from .acceleration import Outcome, accelerated
from .hierarchy import Hierarchy, Watch

# A solve ends when a cycle changes no entry by this share.
_SETTLED = 1e-10
AGGREGATION_ERROR = 10 * _SETTLED
"""About the share by which each entry then errs, since a cycle removes a tenth of the error or more."""
# Cycles are accelerated once none changes a logarithm by more. Before that, a run may stray, and is then undone.
_NEARLY_LINEAR = 0.4
# At this change a run is beyond saving.
_ASTRAY = 3.0


class Aggregation:
    """A `Method` for any chain with leaks above 0. All its solves are visits, to the chain or to its reversal."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy

    def visits(self, start: Host) -> Host:
        return self._hierarchy.by_column(lambda column: _visits(self._hierarchy, column), start)

    def totals(self, gain: Host) -> Host:
        return self._hierarchy.by_column(self._totals, gain)

    def solve(self, right: Host) -> Host:
        return _by_sign(self.totals, right)

    def solve_transposed(self, right: Host) -> Host:
        return _by_sign(self.visits, right)

    def _totals(self, gain: Array) -> Array:
        """Times the visits w, the totals are the visits of the reversed chain from the start w·gain."""
        weight, reversal = self._reversal
        centred = weight / float(weight.max()) ** 0.5 / float(weight.min()) ** 0.5  # Products stay within float64.
        backward = Aggregation(reversal).visits(to_host(centred * gain))
        return beside(self._hierarchy.top.moves, backward) / centred

    @cached_property
    def _reversal(self) -> tuple[Array, Hierarchy]:
        """The visits from one start in each state, and the chain that runs those paths backwards."""
        top = self._hierarchy.top
        weight = _visits(self._hierarchy, top.xp.ones(len(top.leak)))
        flows = with_rows_scaled(top.moves, weight).T.tocsr()
        return weight, Hierarchy(with_rows_scaled(flows, 1 / weight), to_host(1 / weight))


def _by_sign(solve: Callable[[Host], Host], right: Host) -> Host:
    return solve(np.maximum(right, 0)) - solve(np.maximum(-right, 0))


def _visits(hierarchy: Hierarchy, start: Array) -> Array:
    if (scale := float(start.max())) == 0:
        return start
    start = hierarchy.top.xp.maximum(start / scale, LEAST_POSITIVE)
    visits, watch = hierarchy.rough_visits(start, change=_NEARLY_LINEAR), Watch(len(start))
    while True:
        after, change = _run(hierarchy, visits, start, watch)
        if change <= _SETTLED:
            return scale * after
        has_strayed = not change <= _NEARLY_LINEAR
        watch.go_on_from(_NEARLY_LINEAR if has_strayed else change)
        visits = hierarchy.rough_visits(start, change=_NEARLY_LINEAR / 10, guess=visits) if has_strayed else after


def _run(hierarchy: Hierarchy, first: Array, start: Array, watch: Watch) -> tuple[Array, float]:
    """The visits after a run of cycles, and the last one's change. Logarithms are combined, so they stay positive."""
    top, xp = hierarchy.top, hierarchy.top.xp
    visits, change = first, np.inf
    top.lump_anew()

    def cycle(logs: Array) -> Outcome:
        nonlocal visits, change
        visits = top.better_visits(first * xp.exp(logs), start)
        new_logs = xp.log(visits / first)
        change = float(xp.abs(new_logs - logs).max())
        return Outcome(new_logs, new_logs - logs)

    for _ in accelerated(xp, cycle, len(start)):
        watch.tick()
        if not _SETTLED < change < _ASTRAY:
            break
    return visits, change
