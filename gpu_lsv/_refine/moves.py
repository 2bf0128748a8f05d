"""Moves single states between clusters while that lowers the cost."""

from typing import NamedTuple

import numpy as np

from .._arrays import Host
from .._core.nodes import rank_within
from .flows.protocol import Flow
from .objective import METASTABILITY, Objective, Survey, noise, survey
from .slide import slid_states

# A climb that has not ended after so many steps is pushing a boundary along. The kernel's steps
# cost so little that it never slides, so only from there on may the two end at different optima.
_STEPS_A_SLIDE = 100


def climb(
    flow: Flow, samples: Host, labels: Host, *, in_pairs: bool = False, objective: Objective = METASTABILITY
) -> tuple[Host, Host]:
    """Move states until no single move gains. Returns the labels and each state's link with its cluster.

    All arrays are (len(samples), n). With `in_pairs`, states move only between the clusters 2j and 2j + 1.

    Each group (a pair of clusters, or a whole chain) tries all its gainful moves at once. If
    together they lose or empty a cluster, it tries the better half. The cost falls with every
    step that is kept, so the climb ends.
    """
    if kernels := flow.kernels:
        labels, own = np.array(labels, np.int64, order="C"), np.empty(labels.shape)
        prices = objective.for_kernel()
        flow.climb_in_kernel(kernels, samples, noise(flow), prices, int(labels.max()) + 1, in_pairs, labels, own)
        return labels, own
    state = _Climb(flow, samples, labels, in_pairs, objective)
    steps = 0
    while (moves := state.best_moves()).row.size:
        if steps < _STEPS_A_SLIDE:
            gained = state.keep_gains(state.try_out(moves))
            state.adjust_quotas(moves, gained)
            steps += 1
        else:
            slides = state.slides(moves)
            gained = state.keep_gains(state.try_out(slides))
            # Sliding goes on for as long as it moves more states than single moves would.
            if not gained.any() or len(slides.row) <= len(moves.row):
                steps = 0
    return state.labels, state.own


class _Moves(NamedTuple):
    row: Host  # the chain's place among the samples
    state: Host
    target: Host


class _Trial(NamedTuple):
    rows: Host  # (R,) the chains in which something moved
    labels: Host  # (R, n)
    found: Survey


class _Climb:
    """The best partitions so far, and the price of every move from them. Groups are numbered through the batch."""

    def __init__(self, flow: Flow, samples: Host, labels: Host, in_pairs: bool, objective: Objective) -> None:
        self._objective = objective
        self._flow, self._samples, self._in_pairs = flow, samples, in_pairs
        self._noise = noise(flow)[samples, None]
        self._k = int(labels.max()) + 1
        self._clusters_a_group = 2 if self._in_pairs else self._k
        self._groups = np.arange(len(labels) * self._k // self._clusters_a_group).reshape(len(labels), -1)
        self._group_of = self._groups[:, :1] + np.maximum(labels, 0) // self._clusters_a_group  # (B, n)
        self._quota = np.full(self._groups.size, labels.shape[1])  # how many moves a group may try at once

        found = self._survey(samples, labels)
        self.labels, self.own = labels.copy(), found.own
        self._target, self._gain = found.target, found.gain
        self._cost, self._filled = self._by_group(found.cost), self._by_group(found.size > 0)

    def best_moves(self) -> _Moves:
        """Each group's most gainful moves, up to its quota."""
        row, state = np.nonzero((self._gain > self._noise) & (self._quota[self._group_of] > 0))
        group = self._group_of[row, state]
        allowed = rank_within(group, -self._gain[row, state]) < self._quota[group]
        row, state = row[allowed], state[allowed]
        return _Moves(row, state, self._target[row, state])

    def slides(self, moves: _Moves) -> _Moves:
        """For each group, its most gainful move together with all the states that had best follow it."""
        links = self._flow.links(self._samples, self.labels, self._k)
        is_best = rank_within(self._group_of[moves.row, moves.state], -self._gain[moves.row, moves.state]) == 0
        slides = []
        for row, state, target in zip(*(each[is_best].tolist() for each in moves), strict=True):
            labels = self.labels[row]
            alike = (moves.row == row) & (moves.target == target) & (labels[moves.state] == labels[state])
            to_target = links.to(np.full(self.labels.shape, target))[row]
            states = slid_states(
                self._flow,
                self._samples[row],
                labels,
                self.own[row],
                to_target,
                moves.state[alike],
                target,
                self._objective,
            )
            slides.append(np.broadcast_arrays(row, states, target))
        return _Moves._make(np.concatenate(slides, axis=1))

    def try_out(self, moves: _Moves) -> _Trial:
        """Price the partitions that these moves would give."""
        moved = self.labels.copy()
        moved[moves.row, moves.state] = moves.target
        rows = np.unique(moves.row)
        labels = moved[rows]
        return _Trial(rows, labels, self._survey(self._samples[rows], labels))

    def keep_gains(self, trial: _Trial) -> Host:
        """Adopt the trial in each group whose cost fell with no cluster emptied. Returns a flag for each group."""
        rows, found = trial.rows, trial.found
        tried = self._groups[rows].ravel()
        cost, filled = self._by_group(found.cost), self._by_group(found.size > 0)
        # A single move promises more than the noise, so half of that leaves room for rounding.
        least_gain = np.repeat(self._noise[rows, 0], self._groups.shape[1]) / 2
        is_better = cost < self._cost[tried] - least_gain
        is_better &= filled == self._filled[tried]
        self._cost[tried[is_better]] = cost[is_better]
        gained = np.zeros(self._groups.size, bool)
        gained[tried] = is_better

        kept = gained[self._group_of[rows]]
        self.labels[rows] = np.where(kept, trial.labels, self.labels[rows])
        self.own[rows] = np.where(kept, found.own, self.own[rows])
        self._target[rows] = np.where(kept, found.target, self._target[rows])
        self._gain[rows] = np.where(kept, found.gain, self._gain[rows])
        return gained

    def adjust_quotas(self, moves: _Moves, gained: Host) -> None:
        """A group that gained may try twice as many moves, and one that failed half of those it tried."""
        tried = np.bincount(self._group_of[moves.row, moves.state], minlength=self._groups.size)
        failed = (tried > 0) & ~gained
        self._quota[gained] = np.minimum(2 * self._quota[gained], self.labels.shape[1])
        self._quota[failed] = tried[failed] // 2

    def _survey(self, samples: Host, labels: Host) -> Survey:
        links = self._flow.links(samples, labels, self._k)
        if self._in_pairs:
            partner = labels ^ 1
            other, link = partner[:, None], links.to(partner)[:, None]
        else:
            other, link = links.candidates()
        return survey(self._flow, samples, labels, self._k, links.to(labels), other, link, self._objective)

    def _by_group(self, by_cluster: Host) -> Host:
        return by_cluster.reshape(-1, self._clusters_a_group).sum(axis=1)
