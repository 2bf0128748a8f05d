"""The compiled twin of Lanczos and the certificates: a C kernel for NumPy, and a CUDA kernel for a GPU."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ..._arrays import EPS, GUARD, Array, Host, as_floats, as_integers
from ..._backend import Backend, cpu, to_host
from ..._chains.dense import DenseChains
from ..._chains.protocol import Chains
from ..._core.bisection import Answer
from ..._core.nodes import Nodes, ranges
from ..._kernels.cuda import ESTIMATE_LENGTH, THREADS, WIDEST_NODE, DeviceKernels
from ..interface import ACCURACY, start_vector
from .certify import MARGIN
from .estimate import Estimate
from .lanczos import BREAKDOWN, ROUNDING_UNITS, SCREENING_STEPS
from .stacks import Stack, cascade
from .svd import solve_svd

MOST_STATES = 1024
"""Larger blocks no longer fit in a cache, and a threaded BLAS does better on them."""
# A longer run costs more than inverting the block.
_MOST_STEPS = 300
_THRESHOLDS = np.array([_MOST_STEPS, SCREENING_STEPS, ACCURACY, BREAKDOWN, MARGIN, ROUNDING_UNITS * EPS, GUARD])


def takes(chains: Chains, nodes: Nodes) -> Host:
    """(N,) the nodes that a kernel can examine."""
    if chains.backend.cpu_kernels:
        return nodes.size <= MOST_STATES
    return (nodes.size <= WIDEST_NODE) & (device_kernel(chains.backend) is not None)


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
    """Once with a block of threads for each node, and once with room for one block only, which then takes them all."""
    stack, nodes = _trial_nodes()
    expected = solve_svd(DenseChains.of_valid(cpu(), stack), nodes, np.full(len(nodes), np.inf))
    # Three leaves that need one of the three proofs each, between two splits.
    limit = np.array([0.5, 0.3, 0.8, expected.sigma[3] * (1 - 1e-6), 1.0])
    for each in (kernels, replace(kernels, free_bytes=lambda: 0)):
        found = _answer(nodes, limit, _on_device(each, kernels.put(stack), nodes, limit))
        splits = expected.sigma <= limit
        turned = nodes.each_state(np.sign(nodes.total(found.u * expected.u))) * found.u
        is_u_right = np.abs(turned - expected.u)[nodes.each_state(splits)].max() <= ACCURACY
        if not (is_u_right and np.allclose(found.sigma, np.where(splits, expected.sigma, np.inf))):
            return False
    return True


def _trial_nodes() -> tuple[Host, Nodes]:
    """A chain of two clusters that are wider than a block of threads, and nodes of five sizes."""
    size = THREADS + 5
    cluster = np.arange(2 * size) // size
    weights = np.random.default_rng(0).random((2 * size, 2 * size)) * np.where(cluster[:, None] == cluster, 1, 0.05)
    first = np.array([0, 0, size, 0, size - 9])
    sizes = np.array([2 * size, size, size - 7, size - 2, 21])
    stack = (weights / weights.sum(axis=1, keepdims=True))[None]
    return stack, Nodes(np.zeros(len(sizes), int), sizes, ranges(first, sizes))
