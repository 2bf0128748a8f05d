"""The split trees of a batch while they grow."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Host
from .forest import Forest, Round
from .nodes import Nodes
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

    Nodes are numbered as they are made, and the arrays from `sample` on have one entry for each.
    """

    def __init__(self, visited: Host, solve: Solve, cut: Cut = sign_cut) -> None:
        self.forest = Forest(visited)
        self._solve, self._cut = solve, cut
        self.node_of = self.forest.roots()  # (B, n)
        self._u = np.zeros(visited.shape)  # (B, n) the vector of each state's leaf
        self.sample = np.zeros(0, int)  # the chain that the node belongs to
        self.is_open = np.zeros(0, bool)  # it is a leaf, and could be split
        self.sigma = np.zeros(0)  # infinite until it is known
        self._exceeds = np.zeros(0)  # a limit that σ is known to exceed
        self._add_leaves(np.arange(len(visited)), visited.sum(axis=1))

    def solve_leaves(self, limit: Host) -> None:
        """Learn σ and u of every open node whose σ might be within its limit."""
        asked = self.is_open & np.isinf(self.sigma) & (self._exceeds < limit)
        if asked.any():
            nodes = Nodes.where(self.node_of, asked)
            self.sigma[asked], self._u[nodes.cells] = self._solve(nodes, limit[asked])
            self._exceeds[asked] = limit[asked]

    def cut(self, chosen: Host) -> Round:
        """How the chosen nodes, which have been solved, would be split."""
        nodes = Nodes.where(self.node_of, chosen)
        sigma, u = self.sigma[chosen], oriented(nodes, self._u[nodes.cells])
        side = self._cut(nodes, sigma, u)
        return Round(nodes, np.flatnonzero(chosen), sigma, u, side, first_child=len(self.sample))

    def grow(self, splits: Round) -> None:
        """Make these splits."""
        self.forest.rounds.append(splits)
        self.node_of[splits.nodes.cells] = splits.child
        self.is_open[splits.ids] = False
        self._add_leaves(np.repeat(splits.nodes.sample, 2), splits.child_sizes())

    def _add_leaves(self, sample: Host, size: Host) -> None:
        self.sample = np.append(self.sample, sample)
        self.is_open = np.append(self.is_open, size > 1)
        self.sigma = np.append(self.sigma, np.full(len(size), np.inf))
        self._exceeds = np.append(self._exceeds, np.full(len(size), NO_LIMIT))
