"""Sets of states, many at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Host


@dataclass(frozen=True)
class Nodes:
    """N nodes of split trees. A node is a set S of states, and stands for the chain dnf(T[S]).

    The dangling node fix does not depend on the path taken to S, so S is all there is to keep.
    A *flat* array has one entry for each entry of `states`.
    """

    sample: Host  # (N,) the chain of the batch that each node belongs to
    size: Host  # (N,)
    states: Host  # flat: the nodes' states, node after node, each ascending

    @classmethod
    def where(cls, node_of: Host, wanted: Host) -> "Nodes":
        """The nodes whose flag in `wanted` is set, given each state's node (B, n), or -1 for none."""
        sample, states = np.nonzero(np.append(wanted, False)[node_of])
        ids = node_of[sample, states]
        order = np.argsort(ids, kind="stable")
        size = np.bincount(ids, minlength=len(wanted))[wanted]
        return cls(sample[order[np.cumsum(size) - size]], size, states[order])

    def __len__(self) -> int:
        return len(self.size)

    @cached_property
    def start(self) -> Host:
        """(N,) where each node begins in a flat array."""
        return np.cumsum(self.size) - self.size

    @cached_property
    def owner(self) -> Host:
        """Flat: the node that each entry belongs to."""
        return np.repeat(np.arange(len(self)), self.size)

    @property
    def cells(self) -> tuple[Host, Host]:
        """The index that reads a flat array out of a (B, n) one."""
        return self.sample[self.owner], self.states

    def entries(self, which: Host) -> Host:
        """The flat positions of the nodes numbered `which`."""
        size = self.size[which]
        return np.arange(size.sum()) + np.repeat(self.start[which] - (np.cumsum(size) - size), size)

    def take(self, which: Host) -> "Nodes":
        return Nodes(self.sample[which], self.size[which], self.states[self.entries(which)])

    def total(self, flat: Host) -> Host:
        """(N,) the sum of a flat array over each node."""
        return np.bincount(self.owner, flat, minlength=len(self))

    def inside(self, width: int) -> Host:
        """(N, width) true at the places of a padded stack that hold a state."""
        return np.arange(width) < self.size[:, None]

    def padded(self, flat: Host, width: int) -> Host:
        """(N, width) a flat array, one node a row, filled up with zeros."""
        rows = np.zeros((len(self), width), flat.dtype)
        rows[self.inside(width)] = flat
        return rows


def rank_within(group: Host, key: Host) -> Host:
    """Each item's place among those of its group, by ascending key and then by position."""
    order = np.lexsort((key, group))
    ordered = group[order]
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order)) - np.searchsorted(ordered, ordered)
    return rank
