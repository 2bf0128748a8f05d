"""The record of a batch's splits, from which labels and weights are read at any smaller τ."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._arrays import Host
from .nodes import Nodes, rank_within
from .partition import renumbered
from .signs import split_weights
from .threshold import with_slack


@dataclass(frozen=True)
class Round:
    """Splits made together. Chain b's root is node b, and split j makes nodes first_child + 2j and + 2j + 1."""

    nodes: Nodes
    ids: Host  # (N,)
    sigma: Host  # (N,)
    u: Host  # flat
    side: Host  # flat: 0 for the first child, 1 for the second, -1 for neither
    first_child: int

    def take(self, which: Host) -> "Round":
        flat = self.nodes.entries(which)
        parts = self.ids[which], self.sigma[which], self.u[flat], self.side[flat]
        return Round(self.nodes.take(which), *parts, self.first_child)


@dataclass(frozen=True)
class Forest:
    """The split trees of a batch. A flat list, so depth costs no recursion."""

    visited: Host  # (B, n)
    rounds: list[Round] = field(default_factory=list)

    def roots(self) -> Host:
        """(B, n) the node of each state before any split."""
        return np.where(self.visited, np.arange(len(self.visited))[:, None], -1)

    def leaves(self) -> tuple[Host, Host]:
        """The labels and the left-iterative weights, (B, n) each."""
        labels, weights = self.visited.ravel() - 1, self.visited.ravel().astype(float)
        used = np.ones(len(self.visited), int)
        for splits in self.rounds:
            nodes, cells = splits.nodes, splits.nodes.cells(self.visited.shape[1])
            # The two sides get the chain's next two labels.
            first_label = used[nodes.sample] + 2 * rank_within(nodes.sample, np.arange(len(nodes)))
            used += 2 * np.bincount(nodes.sample, minlength=len(used))
            labels[cells] = nodes.each_state(first_label) + splits.side
            labels[cells[splits.side < 0]] = -1
            weights[cells] = split_weights(splits.u, splits.side)
        return renumbered(labels.reshape(self.visited.shape)), weights.reshape(self.visited.shape)

    def has_lost_states(self) -> Host:
        """(B,) whether any split has left a state on neither side."""
        lost = np.zeros(len(self.visited), bool)
        for splits in self.rounds:
            lost[splits.nodes.sample[splits.nodes.total(splits.side < 0) > 0]] = True
        return lost

    def largest_sigma(self) -> Host:
        """(B,) the largest σ at which each chain has been split, or 0."""
        largest = np.zeros(len(self.visited))
        for splits in self.rounds:
            np.maximum.at(largest, splits.nodes.sample, splits.sigma)
        return largest

    def part(self, samples: slice = slice(None), tau: float = np.inf) -> "Forest":
        """The trees of some chains, with only the splits that a run with this smaller τ makes."""
        forest = Forest(self.visited[samples])
        made = len(forest.visited)
        # The number that each of our nodes has in the new forest, or -1.
        new_id = np.full(len(self.visited) + 2 * sum(len(old.ids) for old in self.rounds), -1)
        new_id[: len(self.visited)][samples] = np.arange(made)
        for old in self.rounds:
            kept = np.flatnonzero((new_id[old.ids] >= 0) & (old.sigma <= with_slack(tau)))
            if not kept.size:
                continue
            new = old.take(kept)
            nodes = replace(new.nodes, sample=new_id[new.nodes.sample])
            forest.rounds.append(replace(new, nodes=nodes, ids=new_id[new.ids], first_child=made))
            children = (old.first_child + 2 * kept[:, None] + np.arange(2)).ravel()
            new_id[children] = made + np.arange(len(children))
            made += len(children)
        return forest
