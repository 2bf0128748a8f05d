"""The record of a batch's splits, from which labels and weights are read at any smaller τ."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._backend import Host
from .._chains.nodes import Nodes
from .._solvers.interface import with_slack


@dataclass(frozen=True)
class Round:
    """Splits made together. Chain b's root is node b, and split j makes nodes first_child + 2j and + 2j + 1."""

    nodes: Nodes
    ids: Host  # (N,)
    sigma: Host  # (N,)
    u: Host  # flat
    side: Host  # flat: 0 for the first child, 1 for the second, -1 for neither
    first_child: int

    @property
    def child(self) -> Host:
        """Flat: the node that each state goes to, or -1."""
        return np.where(self.side < 0, -1, self.first_child + 2 * self.nodes.owner + self.side)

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

    def part(self, samples: slice = slice(None), tau: float = np.inf) -> "Forest":
        """The trees of some chains, with only the splits that a run with this smaller τ makes."""
        forest = Forest(self.visited[samples])
        count = len(forest.visited)
        new_id = np.full(len(self.visited) + 2 * sum(len(old.ids) for old in self.rounds), -1)
        new_id[: len(self.visited)][samples] = np.arange(count)
        for old in self.rounds:
            (kept,) = np.nonzero((new_id[old.ids] >= 0) & (old.sigma <= with_slack(tau)))
            if kept.size:
                new = old.take(kept)
                nodes = replace(new.nodes, sample=new_id[new.nodes.sample])
                forest.rounds.append(replace(new, nodes=nodes, ids=new_id[new.ids], first_child=count))
                children = (old.first_child + 2 * kept[:, None] + np.arange(2)).ravel()
                new_id[children] = count + np.arange(len(children))
                count += len(children)
        return forest

    def leaves(self) -> tuple[Host, Host]:
        """The labels and the left-iterative weights, (B, n) each."""
        node_of, weights = self.roots(), self.visited.astype(float)
        for splits in self.rounds:
            cells = splits.nodes.cells
            node_of[cells] = splits.child
            weights[cells] = split_weights(splits.u, splits.side)
        return renumbered(node_of), weights


def split_weights(u: Host, side: Host) -> Host:
    """|u|, as the paper has it. A side made of zeros of u is weighted evenly instead."""
    return np.where((u == 0) & (side >= 0), 1.0, np.abs(u))


def renumbered(labels: Host) -> Host:
    """(B, n) the same clusters, numbered in each chain by their smallest state."""
    rows = np.arange(len(labels))[:, None]
    _, first, cluster = np.unique(labels + 1 + rows * (labels.max() + 2), return_index=True, return_inverse=True)
    is_first = np.zeros(labels.size, bool)
    is_first[first] = True
    number = np.cumsum(is_first.reshape(labels.shape) & (labels >= 0), axis=1) - 1
    return np.where(labels >= 0, number.ravel()[first][cluster], -1)


def cluster_sums(labels: Host, values: Host | None, k: int) -> Host:
    """(B, k) the sum of `values` (B, n) over each cluster, or the sizes of the clusters."""
    count = len(labels)
    index = labels + 1 + (k + 1) * np.arange(count)[:, None]
    sums = np.bincount(index.ravel(), None if values is None else values.ravel(), minlength=count * (k + 1))
    return sums.reshape(count, k + 1)[:, 1:]


def coupling_diagonal(labels: Host, stay: Host, weights: Host, k: int) -> Host:
    """(B, k) the diagonal of each chain's coupling matrix, and NaN beyond its last cluster."""
    with np.errstate(invalid="ignore"):
        return cluster_sums(labels, weights * stay, k) / cluster_sums(labels, weights, k)
