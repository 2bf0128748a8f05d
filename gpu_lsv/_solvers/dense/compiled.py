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

# Larger blocks no longer fit in a cache, and a threaded BLAS does better on them.
_MOST_STATES = 1024
# A longer run costs more than diagonalising the block.
_MOST_STEPS = 200


def takes(chains: Chains) -> bool:
    is_numpy = isinstance(chains, DenseChains) and chains.backend.name == "numpy"
    return _kernels.cpu is not None and is_numpy and chains.visited.shape[1] <= _MOST_STATES


def examine(chains: Chains, nodes: Nodes, limit: Host) -> tuple[Estimate, Host]:
    """Each node's Ritz pair, and (N,) the nodes that were proved to be leaves instead."""
    assert _kernels.cpu is not None and isinstance(chains, DenseChains)
    width = int(nodes.size.max())
    # The kernel fills a row for each node: the six numbers of an `Estimate`, and 1 for a proved leaf.
    numbers, image = np.zeros((len(nodes), 7)), np.zeros((len(nodes), width))
    stack, limit = (np.ascontiguousarray(each, np.float64) for each in (chains.stack, limit))
    indices = (np.ascontiguousarray(each, np.int64) for each in (nodes.sample, nodes.size, nodes.states))
    thresholds = _MOST_STEPS, SCREENING_STEPS, ACCURACY, BREAKDOWN, MARGIN, ROUNDING_UNITS * EPS, GUARD
    _kernels.cpu.examine(stack, stack.shape[1], *indices, limit, start_vector(width), thresholds, numbers, image)
    return Estimate._make([*numbers.T[:-1], image]), numbers[:, -1] > 0
