"""The split trees of a batch while they grow."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Host
from .forest import Forest, Round
from .nodes import Nodes, ranges
from .signs import oriented, sign_cut


class Answer(NamedTuple):
    """σ and u of N nodes.

    `sigma` (N,) is the second smallest singular value of I − dnf(T[S]). It may be infinite for a
    node where it is known to exceed the limit. `u` is flat, of either sign, and exactly zero where
    rounding hides the sign of an entry.
    """

    sigma: Host
    u: Host


Solve = Callable[[Nodes, Host], Answer]
"""Takes nodes of two or more states, and a limit for each (N,)."""
Cut = Callable[[Nodes, Host, Host], Host]
"""Takes nodes with their σ and u. Returns each state's side: 0, 1, or -1 for neither."""

NO_LIMIT = -1.0
"""A limit that every σ is known to exceed, so that it asks for no work."""


class Bisection:
    """A forest that is handed a way to find σ and u, and a way to cut.

    Nodes are numbered as they are made, and the public arrays have one entry for each.
    """

    def __init__(self, visited: Host, solve: Solve, cut: Cut = sign_cut) -> None:
        self.forest = Forest(visited)
        self._solve, self._cut = solve, cut
        # Each leaf has a stretch of these two arrays, for its states and its vector u.
        self._states = np.broadcast_to(np.arange(visited.shape[1]), visited.shape)[visited]
        self._u = np.zeros(len(self._states))
        self._start, self._size = np.zeros((2, 0), int)
        self.sample = np.zeros(0, int)  # the chain that the node belongs to
        self.is_open = np.zeros(0, bool)  # it is a leaf, and could be split
        self.sigma = np.zeros(0)  # infinite until it is known
        self._exceeds = np.zeros(0)  # a limit that σ is known to exceed
        size = visited.sum(axis=1)
        self._add_leaves(np.arange(len(visited)), np.cumsum(size) - size, size)

    def leaf_counts(self) -> Host:
        """(B,) A binary tree of m nodes has (m + 1)/2 leaves."""
        return (np.bincount(self.sample) + 1) // 2

    def solve_leaves(self, limit: Host) -> None:
        """Learn σ and u of every open node whose σ might be within its limit."""
        asked = self.is_open & np.isinf(self.sigma) & (self._exceeds < limit)
        if asked.any():
            nodes, stretches = self._leaves(asked)
            self.sigma[asked], self._u[stretches] = self._solve(nodes, limit[asked])
            self._exceeds[asked] = limit[asked]

    def cut(self, chosen: Host) -> Round:
        """How the chosen nodes, which have been solved, would be split."""
        nodes, stretches = self._leaves(chosen)
        sigma, u = self.sigma[chosen], oriented(nodes, self._u[stretches])
        side = self._cut(nodes, sigma, u)
        return Round(nodes, np.flatnonzero(chosen), sigma, u, side, first_child=len(self.sample))

    def grow(self, splits: Round) -> None:
        """Make these splits. The two children share their parent's stretch."""
        self.forest.rounds.append(splits)
        self.is_open[splits.ids] = False
        members = [splits.side == side for side in (0, 1)]
        sizes = np.column_stack([splits.nodes.total(each) for each in members])
        starts = np.column_stack([self._start[splits.ids], self._start[splits.ids] + sizes[:, 0]])
        for side, is_member in enumerate(members):
            self._states[ranges(starts[:, side], sizes[:, side])] = splits.nodes.states.compress(is_member)
        self._add_leaves(np.repeat(splits.nodes.sample, 2), starts.ravel(), sizes.ravel())

    def _leaves(self, flags: Host) -> tuple[Nodes, Host | slice]:
        """With their stretches, which on a full level are one."""
        start, size = self._start[flags], self._size[flags]
        if np.array_equal(start, size.cumsum() - size):
            return Nodes(self.sample[flags], size, self._states[: size.sum()].copy()), slice(size.sum())
        stretches = ranges(start, size)
        return Nodes(self.sample[flags], size, self._states.take(stretches)), stretches

    def _add_leaves(self, sample: Host, start: Host, size: Host) -> None:
        self._start, self._size = np.concatenate([self._start, start]), np.concatenate([self._size, size])
        self.sample = np.concatenate([self.sample, sample])
        self.is_open = np.concatenate([self.is_open, size > 1])
        self.sigma = np.concatenate([self.sigma, np.full(len(size), np.inf)])
        self._exceeds = np.concatenate([self._exceeds, np.full(len(size), NO_LIMIT)])
