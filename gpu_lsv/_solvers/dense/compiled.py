"""The optional compiled kernel, which does the work of `krylov._by_iteration` on NumPy stacks."""

import numpy as np

from ... import _kernels
from ..._arrays import EPS, GUARD, Host
from ..._chains.dense import DenseChains
from ..._chains.protocol import Chains
from ..._core.nodes import Nodes
from ..interface import ACCURACY, start_vector
from .certify import MARGIN
from .estimate import Estimate
from .lanczos import BREAKDOWN, ROUNDING_UNITS, SCREENING_STEPS
from .stacks import stacks

# Larger blocks no longer fit in a cache, and a threaded BLAS does better on them.
_MOST_STATES = 1024
# A longer run costs more than diagonalising the block.
_MOST_STEPS = 200


def takes(chains: Chains, nodes: Nodes) -> Host:
    """(N,) the nodes that the kernel can examine."""
    return (nodes.size <= _MOST_STATES) & (_kernels.cpu is not None and chains.backend.name == "numpy")


def examine(chains: Chains, nodes: Nodes, limit: Host) -> tuple[Estimate, Host]:
    """Each node's Ritz pair, and (N,) the nodes that were proved to be leaves instead."""
    if isinstance(chains, DenseChains):
        return _examine_in(chains.stack, nodes, limit)
    found, is_leaf = Estimate.zeros(len(nodes), int(nodes.size.max())), np.zeros(len(nodes), bool)
    for which, stack in stacks(chains, nodes, np.arange(len(nodes))):
        # Each block is a chain of its own, whose first states are the node's.
        in_blocks = Nodes(np.arange(len(which)), stack.nodes.size, np.nonzero(stack.inside)[1])
        estimate, is_leaf[which] = _examine_in(stack.blocks, in_blocks, limit[which])
        for whole, part in zip(found[:-1], estimate[:-1], strict=True):
            whole[which] = part
        found.image[which, : estimate.image.shape[1]] = estimate.image
    return found, is_leaf


def _examine_in(stack: Host, nodes: Nodes, limit: Host) -> tuple[Estimate, Host]:
    assert _kernels.cpu is not None
    width = int(nodes.size.max())
    # The kernel fills a row for each node: the six numbers of an `Estimate`, and 1 for a proved leaf.
    numbers, image = np.zeros((len(nodes), 7)), np.zeros((len(nodes), width))
    stack, limit = (np.ascontiguousarray(each, np.float64) for each in (stack, limit))
    indices = (np.ascontiguousarray(each, np.int64) for each in (nodes.sample, nodes.size, nodes.states))
    thresholds = _MOST_STEPS, SCREENING_STEPS, ACCURACY, BREAKDOWN, MARGIN, ROUNDING_UNITS * EPS, GUARD
    _kernels.cpu.examine(stack, *indices, limit, start_vector(width), thresholds, numbers, image)
    return Estimate._make([*numbers.T[:-1], image]), numbers[:, -1] > 0
