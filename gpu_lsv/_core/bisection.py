"""Algorithm 1 of the paper, for a whole batch at once, and the other rules for when to stop."""

import numpy as np

from .._backend import Host
from .._chains.nodes import Nodes, rank_within
from .._chains.protocol import Chains, Flow
from .._solvers.interface import Solver, with_slack
from .forest import Forest, Round, coupling_diagonal, renumbered, split_weights
from .repair import repair_cuts

# Converging on a σ inside the bulk of the spectrum is slow, so the search for the smallest σ
# raises its limit in steps, and stops at the first that any node meets.
_LIMITS = np.array([0.25, 0.5, 0.75, 0.9, np.inf])


def sign_cut(nodes: Nodes, u: Host) -> tuple[Host, Host]:
    """u with its first nonzero entry positive, and each state's side: 0 if u > 0, 1 if u < 0, else -1."""
    signed = np.flatnonzero(u)
    first_signed = signed[np.searchsorted(nodes.owner[signed], np.arange(len(nodes)))]
    u = u * np.sign(u[first_signed])[nodes.owner] + 0.0
    # u ⟂ π, so it has both signs unless it is zero on all essential states. Then those are the
    # other side, as they are for some irreducible chains arbitrarily near.
    one_signed = nodes.total(u < 0) == 0
    return u, np.where(u > 0, 0, np.where((u < 0) | one_signed[nodes.owner], 1, -1)).astype(np.int8)


class Bisection:
    """The growing split trees of a batch. With a `flow`, each cut is repaired before it is made."""

    def __init__(self, chains: Chains, solver: Solver, flow: Flow | None = None) -> None:
        self.chains, self.solver, self.flow = chains, solver, flow
        self.forest = Forest(chains.visited)
        # With a flow, each state's link with its side of the last cut that was tried on it.
        self.own = np.zeros(0) if flow is None else flow.linked.copy()
        self._node_of = self.forest.roots()
        self._u = np.zeros(chains.visited.shape)
        # One entry for each node ever made:
        self._sample = np.arange(len(chains.visited))
        self._open = chains.visited.sum(axis=1) > 1  # it is a leaf, and could be split
        self._sigma = np.full(len(self._sample), np.inf)  # infinite until it is known
        self._exceeds = np.full(len(self._sample), -1.0)  # a limit that σ is known to exceed

    def split_below(self, tau: Host) -> None:
        """Algorithm 1, with one τ for each chain."""
        while True:
            limit = with_slack(tau)[self._sample]
            self._solve(limit)
            chosen = self._open & (self._sigma <= limit)
            if not chosen.any():
                return
            self._commit(self._cut(chosen))

    def split_to(self, k: Host) -> None:
        """Split the leaf with the smallest σ until each chain has its k clusters, or none can be split."""
        missing = k - (np.bincount(self._sample, minlength=len(k)) + 1) // 2
        while (wanting := self._open & (missing[self._sample] > 0)).any():
            self._find_smallest(wanting)
            (ids,) = np.nonzero(wanting)
            sigma = self._sigma[ids]
            # Rounding must not decide between equal values; the older node goes first.
            rank = rank_within(self._sample[ids], sigma.astype(np.float32))
            chosen = np.zeros_like(wanting)
            chosen[ids] = (rank == 0) | ((sigma == 0) & (rank < missing[self._sample[ids]]))
            missing = missing - np.bincount(self._sample[chosen], minlength=len(k))
            self._commit(self._cut(chosen))

    def split_while_coupled(self, least: float) -> None:
        """Make every split whose two sides keep diagonal entries of W_v of at least `least`."""
        while self._open.any():
            self._solve(np.full(len(self._open), np.inf))
            cuts = self._cut(self._open)
            nodes, cells = cuts.nodes, cuts.nodes.cells
            labels = np.full(self._node_of.shape, -1)
            labels[cells] = np.where(cuts.side < 0, -1, 2 * nodes.owner + cuts.side)
            weights = split_weights(cuts.u, cuts.side) if self.flow is None else self.flow.mass[cells]
            stay = self.chains.stay(renumbered(labels))[cells]
            diagonal = coupling_diagonal(labels[cells][None], stay[None], weights[None], 2 * len(nodes))
            (good,) = np.nonzero(diagonal.reshape(-1, 2).min(axis=1) >= least - 1e-14)
            self._open[:] = False
            if good.size:
                self._commit(cuts.take(good))

    def largest_split(self) -> Host:
        """(B,) the largest σ at which each chain has been split, or 0."""
        largest = np.zeros(len(self._node_of))
        for splits in self.forest.rounds:
            np.maximum.at(largest, splits.nodes.sample, splits.sigma)
        return largest

    def _find_smallest(self, wanting: Host) -> None:
        """Learn enough to name the smallest σ among each chain's `wanting` nodes."""
        for step in _LIMITS:
            smallest = np.full(len(self._node_of), step)
            np.minimum.at(smallest, self._sample[wanting], self._sigma[wanting] * (1 + 1e-6))
            self._solve(np.where(wanting, smallest[self._sample], -1.0))

    def _solve(self, limit: Host) -> None:
        """Learn σ and u of every open node whose σ might be within its limit."""
        asked = self._open & np.isinf(self._sigma) & (self._exceeds < limit)
        if asked.any():
            nodes = Nodes.where(self._node_of, asked)
            self._sigma[asked], self._u[nodes.cells] = self.solver(self.chains, nodes, limit[asked])
            self._exceeds[asked] = limit[asked]

    def _cut(self, chosen: Host) -> Round:
        """Divide the chosen nodes by the signs of u."""
        nodes = Nodes.where(self._node_of, chosen)
        u, side = sign_cut(nodes, self._u[nodes.cells])
        if self.flow is not None:
            side, self.own[nodes.cells] = repair_cuts(
                self.flow, nodes, self._sigma[chosen], u, side, self.own[nodes.cells]
            )
        return Round(nodes, np.flatnonzero(chosen), self._sigma[chosen], u, side, len(self._open))

    def _commit(self, splits: Round) -> None:
        self.forest.rounds.append(splits)
        self._node_of[splits.nodes.cells] = splits.child
        size = np.stack([splits.nodes.total(splits.side == side) for side in (0, 1)], axis=1).ravel()
        self._open[splits.ids] = False
        self._open = np.append(self._open, size > 1)
        self._sample = np.append(self._sample, np.repeat(splits.nodes.sample, 2))
        self._sigma = np.append(self._sigma, np.full(len(size), np.inf))
        self._exceeds = np.append(self._exceeds, np.full(len(size), -1.0))
