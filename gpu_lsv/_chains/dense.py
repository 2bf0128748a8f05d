"""A stack of dense chains on any Array API device."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._backend import Array, Backend, Host, to_host
from .nodes import Nodes
from .protocol import RESTART
from .resolvent import long_run, long_run_by_iteration


@dataclass(frozen=True)
class DenseChains:
    """See `Chains`. The rows of visited states sum to 1, and the others are zero."""

    backend: Backend
    stack: Array  # (B, n, n) float64
    visited: Host

    def one(self, sample: int) -> "DenseChains":
        rows = slice(sample, sample + 1)
        return DenseChains(self.backend, self.stack[rows, :, :], self.visited[rows])

    def blocks(self, nodes: Nodes, width: int) -> Array:
        xp, put = self.backend.xp, self.backend.put
        n = self.visited.shape[1]
        smallest = int(nodes.size.min())
        if smallest == width == n:
            return _select(self.backend, self.stack, nodes.sample)
        states = nodes.padded(nodes.states, width)
        index = put((nodes.sample[:, None] * n + states) * n)[:, :, None] + put(states)[:, None, :]
        blocks = xp.take(xp.reshape(self.stack, (-1,)), xp.reshape(index, (-1,)))
        blocks = xp.reshape(blocks, (len(nodes), width, width))
        if smallest < width:
            edge = put(nodes.inside(width)[:, smallest:].astype(float))
            blocks[:, smallest:, :] *= edge[:, :, None]
            blocks[:, :, smallest:] *= edge[:, None, :]
        return blocks

    def leak(self, nodes: Nodes) -> Host:
        xp, put = self.backend.xp, self.backend.put
        n = self.visited.shape[1]
        outside = np.ones((len(nodes), n))
        outside[nodes.owner, nodes.states] = 0
        width = int(nodes.size.max())
        index = nodes.sample[:, None] * n + nodes.padded(nodes.states, width)
        rows = xp.take(xp.reshape(self.stack, (-1, n)), put(index.ravel()), axis=0)
        leak = xp.reshape(rows, (len(nodes), width, n)) @ put(outside)[:, :, None]
        return to_host(leak)[:, :, 0][nodes.inside(width)]

    def stay(self, labels: Host) -> Host:
        xp = self.backend.xp
        # Narrow integers compare several times faster.
        narrow = labels.astype(np.int16 if labels.max() < 2**15 else np.int64)

        def within(stack: Array, own: Array) -> Array:
            return xp.vecdot(stack, xp.astype(own[:, :, None] == own[:, None, :], xp.float64))

        return self._by_stacks(within, narrow)

    def coupling(self, labels: Host, weights: Host) -> Host:
        put = self.backend.put
        members = (labels == np.arange(labels.max() + 1)[:, None]).astype(float)
        return to_host(put(members * weights) @ self.stack[0, :, :] @ put(members.T))

    def stationary(self) -> Host:
        return self._by_stacks(lambda stack, start: long_run(self.backend.xp, stack, start), self._uniform())

    def flow(self) -> "_DenseFlow":
        xp, put = self.backend.xp, self.backend.put

        def measure(stack: Array, start: Array) -> Array:
            mass, found = long_run_by_iteration(self.backend, stack, start, RESTART)
            return xp.where(found[:, None], mass, 0.0)

        mass = self._by_stacks(measure, self._uniform())
        if (slow := np.flatnonzero(mass.sum(axis=1) == 0)).size:
            stack = _select(self.backend, self.stack, slow)
            mass[slow] = to_host(long_run(xp, stack, put(self._uniform()[slow]), RESTART))
        n = mass.shape[1]
        symmetric = xp.empty_like(self.stack)
        degree = np.empty_like(mass)
        off_diagonal = put(1 - np.eye(n))
        for rows in self._stacks():
            half = self.stack[rows, :, :] * put(mass[rows, :, None] / 2)
            half *= off_diagonal
            both = half + half.mT
            symmetric[rows, :, :] = both
            degree[rows] = to_host(both @ put(np.ones(n)))
        return _DenseFlow(self.backend, symmetric, mass, degree)

    def _uniform(self) -> Host:
        return self.visited / self.visited.sum(axis=1, keepdims=True)

    def _stacks(self) -> list[slice]:
        count, n = self.visited.shape
        step = self.backend.stack_size(n)
        return [slice(i, min(i + step, count)) for i in range(0, count, step)]

    def _by_stacks(self, work: Callable[[Array, Array], Array], vectors: Host) -> Host:
        put = self.backend.put
        return np.concatenate([to_host(work(self.stack[r, :, :], put(vectors[r]))) for r in self._stacks()])


def _select(backend: Backend, stack: Array, samples: Host) -> Array:
    """Some matrices of a stack, without a copy if they are neighbours."""
    if np.all(np.diff(samples) == 1):
        return stack[int(samples[0]) : int(samples[-1]) + 1, :, :]
    return backend.xp.take(stack, backend.put(samples), axis=0)


@dataclass(frozen=True)
class _DenseFlow:
    backend: Backend
    symmetric: Array  # (B, n, n)
    mass: Host
    degree: Host

    def links(self, samples: Host, labels: Host, k: int) -> "_LinkTable":
        members = (labels[:, None, :] == np.arange(k)[:, None]).astype(float)
        return _LinkTable(to_host(self.backend.put(members) @ _select(self.backend, self.symmetric, samples)))


@dataclass(frozen=True)
class _LinkTable:
    table: Host  # (B, k, n)

    def to(self, cluster: Host) -> Host:
        return np.take_along_axis(self.table, np.maximum(cluster, 0)[:, None, :], axis=1)[:, 0]

    def candidates(self) -> tuple[Host, Host]:
        return np.arange(self.table.shape[1])[None, :, None], self.table
