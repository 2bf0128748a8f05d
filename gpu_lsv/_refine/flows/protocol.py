"""What may be asked of a flow, however its chains are stored."""

from types import ModuleType
from typing import Protocol

from ..._arrays import Csr, Host
from ..._chains.protocol import Chains

RESTART = 1e-12
"""Times the exit rate, the chance per step of a jump to a uniformly random state, in the measure that `refine` uses.

It makes the stationary distribution unique and positive on reducible chains too.
"""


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
    def chains(self) -> Chains: ...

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

    @property
    def kernels(self) -> ModuleType | None:
        """The C kernels, if they were built and the flow lies on the host."""

    def climb_in_kernel(self, kernels: ModuleType, samples: Host, *arguments: object) -> None:
        """Run climb.h on these chains. `arguments` are those that follow the flow's own."""

    def among(self, sample: int, states: Host) -> Csr:
        """The links among these states of one chain. Those of dangling states may be left out."""

    def below(self, samples: Host, place: Host, first: Host) -> Host:
        """Each state's link with the states whose `place` is less than its own and at least its `first`."""

    def links(self, samples: Host, labels: Host, k: int) -> Links:
        """The links in the chains numbered `samples`, whose labels are below k, or -1 for none."""
