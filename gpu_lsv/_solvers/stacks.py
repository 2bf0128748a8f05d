"""Groups nodes of like size into padded stacks, and passes what one method leaves open to the next."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._backend import Array, Backend, Host
from .._chains.nodes import Nodes
from .._chains.protocol import Chains
from .interface import Answer, start_vector

PADDING_SIGMA = 4.0
"""The singular value given to padding, and to the null vector. σ is at most 2, so it is never mistaken."""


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

    def gram(self, laplacian: Array) -> Array:
        """(N, w, w) LᵀL, with the null vector and the padding moved up out of the way of σ²."""
        aside = self.diagonal(~self.inside) + self.ones[:, :, None] * self.ones[:, None, :]
        return laplacian.mT @ laplacian + PADDING_SIGMA**2 * aside


Method = Callable[[Stack, Host], tuple[Host, Host]]
"""Takes a stack and its limits. Returns σ (N,), which is NaN for a node left open, and u (N, w)."""


def cascade(
    methods: Sequence[Method], chains: Chains, nodes: Nodes, limit: Host, known: Answer | None = None
) -> Answer:
    """Offer the nodes that are not yet `known` to each method in turn. The last one must leave none open."""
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
        for part in np.array_split(members, -(-len(members) // chains.backend.stack_size(width))):
            yield part, Stack(chains, nodes.take(part), width)


@functools.lru_cache
def _widths(n: int) -> Host:
    """The widths that nodes are padded to.

    They depend on n alone, so a node's arithmetic does not depend on the rest of its batch. Steps
    are fine where padding is dear, and coarse where the calls themselves cost more.
    """
    widths = [n]
    while (width := widths[-1]) > 2:
        ratio = 0.95 if width > 400 else 0.8 if width > 80 else 0.5
        widths.append(int(np.ceil(width * ratio)))
    return np.array(widths[::-1])
