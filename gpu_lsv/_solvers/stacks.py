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
    """N nodes as one array."""

    backend: Backend
    blocks: Array  # (N, w, w) A = T[S], padded with zeros
    inside: Host  # (N, w) false on the padding

    @classmethod
    def gather(cls, chains: Chains, nodes: Nodes, width: int) -> "Stack":
        return cls(chains.backend, chains.blocks(nodes, width), nodes.inside(width))

    def take(self, which: Host) -> "Stack":
        """The nodes with these ascending numbers."""
        if len(which) == len(self.inside):
            return self
        blocks = self.backend.xp.take(self.blocks, self.backend.put(which), axis=0)
        return Stack(self.backend, blocks, self.inside[which])

    @cached_property
    def ones(self) -> Array:
        """(N, w) the unit vector along 1."""
        return self.backend.put(self.inside / np.sqrt(self.inside.sum(axis=1, keepdims=True)))

    def start(self) -> Array:
        """(N, w) the start vector, made a unit vector ⟂ 1."""
        start = start_vector(self.inside.shape[1]) * self.inside
        start -= self.inside * (start.sum(axis=1) / self.inside.sum(axis=1))[:, None]
        return self.backend.put(start / np.linalg.norm(start, axis=1, keepdims=True))

    def diagonal(self, values: Host) -> Array:
        """(N, w, w) diagonal matrices from (N, w) values."""
        put = self.backend.put
        return put(np.eye(self.inside.shape[1])) * put(values.astype(float))[:, None, :]

    def laplacian(self) -> Array:
        """(N, w, w) L = I − dnf(A) = (I − A)(I − J/m), zero on the padding."""
        laplacian = self.diagonal(self.inside) - self.blocks
        laplacian -= (laplacian @ self.ones[:, :, None]) * self.ones[:, None, :]
        return laplacian

    def gram(self, laplacian: Array) -> Array:
        """(N, w, w) LᵀL, with the null vector and the padding moved up out of the way of σ²."""
        aside = self.diagonal(~self.inside) + self.ones[:, :, None] * self.ones[:, None, :]
        return laplacian.mT @ laplacian + PADDING_SIGMA**2 * aside


Method = Callable[[Chains, Nodes, int, Host], tuple[Host, Host]]
"""Takes chains, nodes, a width and limits. Returns σ (N,), NaN for a node left open, and u (N, width)."""


def cascade(methods: Sequence[Method], chains: Chains, nodes: Nodes, limit: Host) -> Answer:
    """Offer the nodes to each method in turn. The last one must leave none open."""
    sigma, u = np.full(len(nodes), np.nan), np.zeros(len(nodes.states))
    for method in methods:
        for which, width in stacks(chains, nodes, np.flatnonzero(np.isnan(sigma))):
            part = nodes.take(which)
            sigma[which], rows = method(chains, part, width, limit[which])
            u[nodes.entries(which)] = rows[part.inside(width)]
    return Answer(sigma, u)


def stacks(chains: Chains, nodes: Nodes, which: Host) -> Iterator[tuple[Host, int]]:
    """Divide the nodes numbered `which` into stacks, each with its width."""
    ladder = _widths(chains.visited.shape[1])
    widths = ladder[np.searchsorted(ladder, nodes.size[which])]
    for width in np.unique(widths).tolist():
        members = which[widths == width]
        for part in np.array_split(members, -(-len(members) // chains.backend.stack_size(width))):
            yield part, width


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
