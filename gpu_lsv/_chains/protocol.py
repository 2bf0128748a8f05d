"""What the algorithm may ask of a batch of chains, however they are stored."""

from typing import Protocol

import numpy as np

from .._arrays import Array, Host
from .._backend import Backend
from .._core.nodes import Nodes

# In the exit rate, no state counts for more than this multiple of the median one. The steep walls of a potential can
# be left 1e20 times as fast as its wells.
_MOST_OVER_MEDIAN = 1e3


def median_leaving(leaving: Host) -> Host:
    """(B, 1) over the states that move, from each state's chance to leave (B, n)."""
    middle = leaving.shape[1] - 1 - np.sum(leaving > 0, axis=1, keepdims=True) // 2
    return np.take_along_axis(np.sort(leaving, axis=1), middle, axis=1)


def exit_rate_of(leaving: Host, visited: Host) -> Host:
    """(B,) tr(I − T)/(n − 1), from each state's chance to leave (B, n). A chain that never moves gets 1.

    It is the mean of the eigenvalues of I − T besides the null one: 1 for a chain without memory, and
    1 − a times as much for aI + (1 − a)T. What is measured in this unit does not depend on the time step.
    """
    total = np.minimum(leaving, _MOST_OVER_MEDIAN * median_leaving(leaving)).sum(axis=1)
    exit_rate = total / np.maximum(visited.sum(axis=1) - 1, 1)
    return np.where(exit_rate > 0, exit_rate, 1.0)


class Chains(Protocol):
    """B validated chains of n states each."""

    @property
    def backend(self) -> Backend: ...

    @property
    def visited(self) -> Host:
        """(B, n) false for a state with no flow in or out."""

    @property
    def dangling(self) -> Host:
        """(B, n) true for a state that had flow in but none out, and got the dangling node fix."""

    @property
    def leaving(self) -> Host:
        """(B, n) each state's chance to leave in one step."""

    @property
    def exit_rate(self) -> Host:
        """(B,) how fast the chain moves, from `exit_rate_of`."""

    def one(self, sample: int) -> "Chains":
        """One chain, as a batch of one."""

    def blocks(self, nodes: Nodes, width: int) -> Array:
        """(N, width, width) on the device: T[S] for each node, padded with zeros. Read only."""

    def leak(self, nodes: Nodes) -> Host:
        """Flat: the chance to leave the node in one step, summed so that tiny ones keep their digits."""

    def stay(self, labels: Host) -> Host:
        """(B, n) the chance that one step ends at a state with the same label; any value for -1."""

    def coupling(self, labels: Host, weights: Host) -> Host:
        """(k, k) the weighted flow between the clusters of a batch of one, from two (n,) arrays."""
