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
        return self.size.cumsum() - self.size

    @cached_property
    def owner(self) -> Host:
        """Flat: the node that each entry belongs to."""
        return np.arange(len(self)).repeat(self.size)

    def cells(self, n: int) -> Host:
        """Flat: each state's place in a raveled (B, n) array."""
        return self.each_state(n * self.sample) + self.states

    def read(self, array: Host) -> Host:
        """Flat: these states' entries of a (B, n) array."""
        return array.take(self.cells(array.shape[1]))

    def write(self, array: Host, flat: Host) -> None:
        array.put(self.cells(array.shape[1]), flat)

    def each_state(self, of_node: Host) -> Host:
        """Flat: a value (N,) of each node, repeated for its states."""
        return of_node.repeat(self.size)

    def first_labels(self) -> Host:
        """Flat: 2j for the j-th node of each chain, so that its two sides can have the labels 2j and 2j + 1."""
        return self.each_state(2 * rank_within(self.sample, np.arange(len(self))))

    def entries(self, which: Host) -> Host:
        """The flat positions of the nodes numbered `which`."""
        return ranges(self.start[which], self.size[which])

    def take(self, which: Host) -> "Nodes":
        return Nodes(self.sample[which], self.size[which], self.states[self.entries(which)])

    def total(self, flat: Host) -> Host:
        """(N,) the sum of a flat array over each node."""
        return np.add.reduceat(flat, self.start, dtype=int if flat.dtype == bool else None)

    def inside(self, width: int) -> Host:
        """(N, width) true at the places of a padded stack that hold a state."""
        return np.arange(width) < self.size[:, None]

    def padded(self, flat: Host, width: int) -> Host:
        """(N, width) a flat array, one node a row, filled up with zeros."""
        rows = np.zeros((len(self), width), flat.dtype)
        rows[self.inside(width)] = flat
        return rows


def ranges(start: Host, size: Host) -> Host:
    """The numbers from each start on, as many as its size, one range after the other."""
    numbers = (start + size - size.cumsum()).repeat(size)
    numbers += np.arange(len(numbers))
    return numbers


def rank_within(group: Host, key: Host) -> Host:
    """Each item's place among those of its group, by ascending key and then by position."""
    order = np.lexsort((key, group))
    ordered = group[order]
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order)) - ordered.searchsorted(ordered)
    return rank
