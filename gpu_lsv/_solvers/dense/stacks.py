"""Groups nodes of like size into padded stacks, and passes what one method leaves open to the next."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._arrays import Array, Host
from ..._backend import Backend
from ..._chains.protocol import Chains
from ..._core.bisection import Answer
from ..._core.nodes import Nodes
from ..interface import start_vector

PADDING_SIGMA = 4.0
"""The singular value given to padding, and to the null vector. σ is at most 2, so it is never mistaken."""
# Above each width, the ratio of one padded width to the next. Steps are fine where padding is dear,
# and coarse where the calls themselves cost more.
_WIDTH_RATIOS = ((400, 0.95), (80, 0.8), (0, 0.5))


@dataclass(frozen=True)
class Stack:
    """N nodes, to be worked on as one array."""

    chains: Chains
    nodes: Nodes
    width: int

    @property
    def backend(self) -> Backend:
        return self.chains.backend

    @cached_property
    def inside(self) -> Host:
        """(N, w) false on the padding."""
        return self.nodes.inside(self.width)

    @cached_property
    def blocks(self) -> Array:
        """(N, w, w) A = T[S], padded with zeros."""
        return self.chains.blocks(self.nodes, self.width)

    def take(self, which: Host) -> "Stack":
        """The nodes with these ascending numbers. Blocks that were gathered already are not gathered again."""
        if len(which) == len(self.nodes):
            return self
        part = Stack(self.chains, self.nodes.take(which), self.width)
        if "blocks" in vars(self):
            vars(part)["blocks"] = self.backend.xp.take(self.blocks, self.backend.put(which), axis=0)
        return part

    @cached_property
    def ones(self) -> Array:
        """(N, w) the unit vector along 1."""
        return self.backend.put(self.inside / np.sqrt(self.inside.sum(axis=1, keepdims=True)))

    def start(self) -> Array:
        """(N, w) the start vector, made a unit vector ⟂ 1."""
        start = start_vector(self.width) * self.inside
        start -= self.inside * (start.sum(axis=1) / self.inside.sum(axis=1))[:, None]
        return self.backend.put(start / np.linalg.norm(start, axis=1, keepdims=True))

    def diagonal(self, values: Host) -> Array:
        """(N, w, w) diagonal matrices from (N, w) values."""
        put = self.backend.put
        return put(np.eye(self.width)) * put(values.astype(float))[:, None, :]

    def laplacian(self) -> Array:
        """(N, w, w) L = I − dnf(A) = (I − A)(I − J/m), zero on the padding."""
        laplacian = self.diagonal(self.inside) - self.blocks
        laplacian -= (laplacian @ self.ones[:, :, None]) * self.ones[:, None, :]
        return laplacian


Method = Callable[[Stack, Host], tuple[Host, Host]]
"""Takes a stack and its limits. Returns σ (N,), which is NaN for a node left open, and u (N, w)."""


def cascade(
    methods: Sequence[Method], chains: Chains, nodes: Nodes, limit: Host, known: Answer | None = None
) -> Answer:
    """Offer the nodes that are not yet `known` to each method in turn."""
    sigma, u = known or (np.full(len(nodes), np.nan), np.zeros(len(nodes.states)))
    for method in methods:
        if not (unknown := np.flatnonzero(np.isnan(sigma))).size:
            break
        for which, stack in stacks(chains, nodes, unknown):
            sigma[which], rows = method(stack, limit[which])
            u[nodes.entries(which)] = rows[stack.inside]
    return Answer(sigma, u)


def stacks(chains: Chains, nodes: Nodes, which: Host) -> Iterator[tuple[Host, Stack]]:
    """Divide the nodes numbered `which` into stacks, each with the numbers of its own nodes."""
    ladder = _widths(chains.visited.shape[1])
    widths = ladder[np.searchsorted(ladder, nodes.size[which])]
    for width in np.unique(widths).tolist():
        members = which[widths == width]
        stack_count = math.ceil(len(members) / chains.backend.stack_size(width))
        for part in np.array_split(members, stack_count):
            yield part, Stack(chains, nodes.take(part), width)


@functools.lru_cache
def _widths(n: int) -> Host:
    """The widths that nodes are padded to.

    They depend on n alone, so a node's arithmetic does not depend on the rest of its batch.
    """
    widths = [n]
    while (width := widths[-1]) > 2:
        ratio = next(ratio for above, ratio in _WIDTH_RATIOS if width > above)
        widths.append(int(np.ceil(width * ratio)))
    return np.array(widths[::-1])
