"""What came of a run on a batch."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Host
from .._backend import Backend, to_host
from .._chains.dense import DenseChains
from .._chains.protocol import Chains
from .._core.forest import Forest
from .._refine.flows.protocol import Flow
from .._refine.partition import repair_partition
from .gap import Gap
from .rule import Rule


@dataclass(frozen=True)
class Solution:
    chains: Chains
    rule: Rule
    forest: Forest
    labels: Host  # (B, n)
    weights: Host  # (B, n)
    flow: Flow | None
    tau: Host | None = None  # (B,) for the rules that have one
    gap: Gap | None = None  # that τ was chosen from
    lumps: int | None = None  # how many states the chain had that the tree and the gap are from, if it was lumped

    def parked(self) -> "Solution":
        """With its dense matrices on the host, so that a GPU's memory is free for the next chunk. See `ready`."""
        assert isinstance(self.chains, DenseChains)
        return replace(self, chains=replace(self.chains, stack=to_host(self.chains.stack)), flow=None)

    def moved_to(self, host: Backend) -> "Solution":
        """A `parked` one, as if it had been found there."""
        assert isinstance(self.chains, DenseChains)
        return replace(self, chains=replace(self.chains, backend=host))

    @property
    def is_parked(self) -> bool:
        chains = self.chains
        return isinstance(chains, DenseChains) and chains.backend.is_gpu and isinstance(chains.stack, np.ndarray)

    def ready(self) -> "Solution":
        """With its matrices on its backend."""
        if not self.is_parked:
            return self
        assert isinstance(self.chains, DenseChains)
        return replace(self, chains=replace(self.chains, stack=self.chains.backend.put(self.chains.stack)))

    def one(self, sample: int) -> "Solution":
        """One chain's solution, as a batch of one."""
        if len(self.labels) == 1:
            return self
        rows = slice(sample, sample + 1)
        return Solution(
            self.chains.one(sample),
            self.rule,
            self.forest.part(rows),
            self.labels[rows],
            self.weights[rows],
            flow=None,
            tau=None if self.tau is None else self.tau[rows],
            gap=None if self.gap is None else self.gap.take(rows),
        )


def read_leaves(forest: Forest, flow: Flow | None) -> tuple[Host, Host]:
    """The labels and the weights. With a flow, the partition is repaired."""
    labels, weights = forest.leaves()
    if flow is None:
        return labels, weights
    return repair_partition(flow, labels), flow.mass
