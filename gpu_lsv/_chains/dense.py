"""A stack of dense chains on any Array API device."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import EPS, Array, Host, as_floats, as_integers
from .._backend import Backend, cpu, to_host
from .._core.nodes import Nodes
from .._kernels.cuda import THREADS, DeviceKernels
from .protocol import exit_rate_of

# Where no more matrices than this fill a stack, copying one costs more than a call.
_FEW_MATRICES = 32
# A product with so few columns costs no more than reading the matrix.
_FIRST_LABELS = 4
# Below this, 1 − t_ii has lost half its digits, and if that is usual, the rest of each row is summed instead.
_BARELY_MOVING = 1e-8


@dataclass(frozen=True)
class DenseChains:
    """See `Chains`. The rows of visited states sum to 1, and the others are zero."""

    backend: Backend
    stack: Array  # (B, n, n) float64
    visited: Host
    dangling: Host

    @classmethod
    def of_valid(cls, backend: Backend, stack: Array) -> "DenseChains":
        """For a stack whose rows are all known to sum to 1."""
        visited = np.ones(stack.shape[:2], bool)
        return cls(backend, stack, visited, dangling=~visited)

    def __reduce__(self) -> tuple[object, ...]:
        """A GPU's chains travel as host data, as its backend does."""
        stack = to_host(self.stack) if self.backend.is_gpu else self.stack
        return DenseChains, (self.backend, stack, self.visited, self.dangling)

    @cached_property
    def leaving(self) -> Host:
        xp = self.backend.xp
        with self.backend.active():
            leaving = self.visited - to_host(xp.linalg.diagonal(self.stack))
            is_lazy = 2 * np.sum(leaving >= _BARELY_MOVING, axis=1) <= self.visited.sum(axis=1)
            for sample in np.flatnonzero(is_lazy).tolist():
                off_diagonal = self.backend.put(1 - np.eye(self.visited.shape[1]))
                leaving[sample] = to_host(xp.sum(self.stack[sample, :, :] * off_diagonal, axis=1))
        return leaving

    @cached_property
    def exit_rate(self) -> Host:
        return exit_rate_of(self.leaving, self.visited)

    @cached_property
    def uniform(self) -> Host:
        """(B, n) the uniform distribution on the visited states."""
        return self.visited / self.visited.sum(axis=1, keepdims=True)

    def one(self, sample: int) -> "DenseChains":
        rows = slice(sample, sample + 1)
        return DenseChains(self.backend, self.stack[rows, :, :], self.visited[rows], self.dangling[rows])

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
        if compiled := self.backend.cpu_kernels:
            stay = np.empty(labels.shape)
            compiled.stay(as_floats(self.stack), as_integers(labels), stay)
            return stay
        if kernels := stay_kernel(self.backend):
            return to_host(kernels.stay(self.stack, labels))
        return self._stay_by_products(labels)

    def _stay_by_products(self, labels: Host) -> Host:
        stay = np.zeros(labels.shape)
        # Fixed groups of labels keep a chain's rounding independent of the rest of its batch.
        first, stop = 0, _FIRST_LABELS
        while (samples := np.flatnonzero(labels.max(axis=1) >= first)).size:
            members = (labels[samples, :, None] == np.arange(first, stop)).astype(float)
            into = np.concatenate(
                [to_host(each @ self.backend.put(members[rows])) for rows, each in self.stacks(samples)]
            )
            stay[samples] += np.einsum("bik,bik->bi", into, members)
            first, stop = stop, 2 * stop
        return stay

    def coupling(self, labels: Host, weights: Host) -> Host:
        put = self.backend.put
        members = (labels == np.arange(labels.max() + 1)[:, None]).astype(float)
        return to_host(put(members * weights) @ self.stack[0, :, :] @ put(members.T))

    def stacks(self, samples: Host) -> Iterator[tuple[slice, Array]]:
        """The matrices of these samples in stacks that suit the backend, each with its place in `samples`."""
        step = self.backend.stack_size(self.visited.shape[1])
        # Large matrices are not copied together: their stack ends where the numbers skip.
        skips = np.flatnonzero((np.diff(samples) != 1) & (step <= _FEW_MATRICES)) + 1
        for first, stop in itertools.pairwise([0, *skips, len(samples)]):
            for start in range(first, stop, step):
                rows = slice(start, min(start + step, stop))
                yield rows, _select(self.backend, self.stack, samples[rows])


def stay_kernel(backend: Backend) -> DeviceKernels | None:
    return backend.device_kernels("stay_chances", _stays_as_the_host_does)


def _stays_as_the_host_does(kernels: DeviceKernels) -> bool:
    random, n = np.random.default_rng(0), THREADS + 5
    stack, labels = random.random((2, n, n)), random.integers(3, size=(2, n))
    expected = DenseChains.of_valid(cpu(), stack).stay(labels)
    return np.allclose(to_host(kernels.stay(kernels.put(stack), labels)), expected, rtol=n * EPS, atol=0)


def _select(backend: Backend, stack: Array, samples: Host) -> Array:
    """Some matrices of a stack, without a copy if they are neighbours."""
    if np.all(np.diff(samples) == 1):
        return stack[int(samples[0]) : int(samples[-1]) + 1, :, :]
    return backend.xp.take(stack, backend.put(samples), axis=0)
