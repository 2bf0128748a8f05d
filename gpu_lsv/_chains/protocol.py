"""What the algorithm may ask of a batch of chains, however they are stored."""

from typing import Any, Protocol

import numpy as np

from .._arrays import Array, Host
from .._backend import Backend
from .._core.nodes import Nodes

RESTART = 1e-12
"""Times the pace, the chance per step of a jump to a uniformly random state, in the measure that `refine` uses.

It makes the stationary distribution unique and positive on reducible chains too.
"""


def pace_of(leaving: Host, visited: Host) -> Host:
    """(B,) tr(I − T)/(n − 1), from each state's chance to leave (B, n). A chain that never moves gets 1.

    It is the mean of the eigenvalues of I − T besides the null one: 1 for a chain without memory, and
    1 − a times as much for aI + (1 − a)T. What is measured in this unit does not depend on the time step.
    """
    pace = leaving.sum(axis=1) / np.maximum(visited.sum(axis=1) - 1, 1)
    return np.where(pace > 0, pace, 1.0)


class Links(Protocol):
    """How much flow each state exchanges with each cluster, its loop left out."""

    def to(self, cluster: Host) -> Host:
        """(B, n) the link of each state with the cluster named for it."""

    def candidates(self) -> tuple[Host, Host]:
        """Clusters that each state could join and its links with them, broadcastable to (B, c, n)."""

    def between(self, all_pairs: bool) -> tuple[Host, Host, Host]:
        """The linked pairs of clusters, or all, numbered through the batch: the lower, the higher and their link."""


class Flow(Protocol):
    """The symmetrised stationary flow (π_i t_ij + π_j t_ji) / 2."""

    @property
    def chains(self) -> "Chains": ...

    @property
    def mass(self) -> Host:
        """(B, n) π."""

    @property
    def degree(self) -> Host:
        """(B, n) each state's flow out to other states."""

    @property
    def linked(self) -> Host:
        """(B, n) each state's link with all other states. It falls short of `degree` where restarts flow in."""

    @property
    def restart(self) -> Host:
        """(B,) the chance per step of a restart."""

    def climb_in_kernel(self, samples: Host, *arguments: Any) -> None:
        """Run climb.h on these chains. `arguments` are those that follow the flow's own."""

    def among(self, sample: int, states: Host) -> Any:
        """CSR: the links among these states of one chain. Those of dangling states may be left out."""

    def below(self, samples: Host, place: Host, first: Host) -> Host:
        """Each state's link with the states whose `place` is less than its own and at least its `first`."""

    def links(self, samples: Host, labels: Host, k: int) -> Links:
        """The links in the chains numbered `samples`, whose labels are below k, or -1 for none."""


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
    def pace(self) -> Host:
        """(B,) how fast the chain moves, from `pace_of`."""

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
