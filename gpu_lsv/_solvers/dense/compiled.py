"""The compiled twin of Lanczos and the certificates: a C kernel for NumPy, and a CUDA kernel for a GPU."""

from typing import NamedTuple

import numpy as np

from ... import _kernels
from ..._arrays import EPS, GUARD, Array, Host, as_floats, as_integers
from ..._backend import Backend, cpu, to_host
from ..._chains.dense import DenseChains
from ..._chains.protocol import Chains
from ..._core.bisection import Answer
from ..._core.nodes import Nodes
from ..._kernels.cuda import ESTIMATE_LENGTH, THREADS, DeviceKernels
from ..interface import ACCURACY, start_vector
from .certify import MARGIN
from .estimate import Estimate
from .lanczos import BREAKDOWN, ROUNDING_UNITS, SCREENING_STEPS
from .stacks import Stack, cascade
from .svd import solve_svd

# Larger blocks no longer fit in a cache, and a threaded BLAS does better on them.
_MOST_STATES = 1024
# A longer run costs more than inverting the block.
_MOST_STEPS = 300
_THRESHOLDS = np.array([_MOST_STEPS, SCREENING_STEPS, ACCURACY, BREAKDOWN, MARGIN, ROUNDING_UNITS * EPS, GUARD])


def takes(chains: Chains, nodes: Nodes) -> Host:
    """(N,) the nodes that a kernel can examine."""
    has_kernel = chains.backend.cpu_kernels is not None or device_kernel(chains.backend) is not None
    return (nodes.size <= _MOST_STATES) & has_kernel


def by_kernel(chains: Chains, nodes: Nodes, limit: Host) -> Answer:
    """σ is NaN for the nodes that are left open."""
    if isinstance(chains, DenseChains):
        kernels = device_kernel(chains.backend)
        if kernels is None:
            return _answer(nodes, limit, _on_cpu(chains.stack, nodes, limit))
        return _answer(nodes, limit, _on_device(kernels, chains.stack, nodes, limit))
    return cascade([_by_kernel_on_blocks], chains, nodes, limit)


def _by_kernel_on_blocks(stack: Stack, limit: Host) -> tuple[Host, Host]:
    """Each block is a chain of its own, whose first states are the node's."""
    nodes = Nodes(np.arange(len(limit)), stack.nodes.size, np.nonzero(stack.inside)[1])
    sigma, u = _answer(nodes, limit, _on_cpu(stack.blocks, nodes, limit))
    return sigma, nodes.padded(u, stack.width)


class _Report(NamedTuple):
    numbers: Host  # a row for each node: those of an `Estimate`, and 1 for a proved leaf
    images: Host  # flat: Lx


def _on_cpu(stack: Host, nodes: Nodes, limit: Host) -> _Report:
    assert _kernels.cpu is not None
    report = _Report(np.empty((len(nodes), ESTIMATE_LENGTH)), np.empty(len(nodes.states)))
    indices = map(as_integers, (nodes.sample, nodes.size, nodes.states))
    start = start_vector(int(nodes.size.max()))
    _kernels.cpu.examine(as_floats(stack), *indices, as_floats(limit), start, _THRESHOLDS, *report)
    return report


def _on_device(kernels: DeviceKernels, stack: Array, nodes: Nodes, limit: Host) -> _Report:
    start = start_vector(int(nodes.size.max()))
    found = to_host(kernels.examine(stack, nodes.sample, nodes.size, nodes.states, limit, start, _THRESHOLDS))
    numbers, images = np.split(found, [len(nodes) * ESTIMATE_LENGTH])
    return _Report(numbers.reshape(-1, ESTIMATE_LENGTH), images)


def _answer(nodes: Nodes, limit: Host, report: _Report) -> Answer:
    *numbers, is_leaf = report.numbers.T
    estimate = Estimate._make(numbers)
    sigma = np.where(is_leaf > 0, np.inf, estimate.accepted_sigma(limit))
    return Answer(sigma, report.images / nodes.each_state(estimate.image_length + GUARD))


def device_kernel(backend: Backend) -> DeviceKernels | None:
    return backend.device_kernels("examine_nodes", _agrees_with_the_svd)


def _agrees_with_the_svd(kernels: DeviceKernels) -> bool:
    """On two blocks wider than a block of threads: a split, and leaves that need each of the three proofs."""
    size = THREADS + 5
    block = np.arange(2 * size) // size
    weights = np.random.default_rng(0).random((2 * size, 2 * size)) * np.where(block[:, None] == block, 1, 0.05)
    stack = (weights / weights.sum(axis=1, keepdims=True))[None]
    states = np.concatenate([np.arange(2 * size), np.tile(np.arange(size), 3)])
    nodes = Nodes(np.zeros(4, int), np.array([2 * size, size, size, size]), states)
    expected = solve_svd(DenseChains.of_valid(cpu(), stack), nodes, np.full(4, np.inf))
    limit = np.array([0.5, 0.3, 0.8, expected.sigma[3] * (1 - 1e-6)])
    found = _answer(nodes, limit, _on_device(kernels, kernels.put(stack), nodes, limit))
    u, true_u = found.u[: 2 * size], expected.u[: 2 * size]
    is_u_right = np.abs(u - np.sign(u @ true_u) * true_u).max() <= ACCURACY
    return bool(is_u_right and np.allclose(found.sigma, [expected.sigma[0], np.inf, np.inf, np.inf]))
