"""The optional compiled kernel, which does the work of `krylov._by_iteration` on NumPy stacks."""

import importlib
from types import ModuleType

import numpy as np

from .._backend import Host
from .._chains.dense import DenseChains
from .._chains.nodes import Nodes
from .._chains.protocol import Chains
from .interface import ACCURACY, start_vector
from .lanczos import Estimate

# Larger blocks no longer fit in a cache, and a threaded BLAS does better on them.
_MOST_STATES = 1024
_MOST_STEPS = 200


def _load() -> ModuleType | None:
    try:
        return importlib.import_module(f"{__package__}._kernel")
    except ImportError:
        return None


kernel = _load()


def takes(chains: Chains) -> bool:
    is_numpy = isinstance(chains, DenseChains) and chains.backend.name == "numpy"
    return kernel is not None and is_numpy and chains.visited.shape[1] <= _MOST_STATES


def examine(chains: Chains, nodes: Nodes, limit: Host) -> tuple[Estimate, Host]:
    """Each node's Ritz pair, and (N,) the nodes that were proved to be leaves instead."""
    assert kernel is not None and isinstance(chains, DenseChains)
    width = int(nodes.size.max())
    numbers, image = np.zeros((len(nodes), 7)), np.zeros((len(nodes), width))
    stack, limit = (np.ascontiguousarray(each, np.float64) for each in (chains.stack, limit))
    indices = (np.ascontiguousarray(each, np.int64) for each in (nodes.sample, nodes.size, nodes.states))
    kernel.run(stack, stack.shape[1], *indices, limit, start_vector(width), _MOST_STEPS, ACCURACY, numbers, image)
    return Estimate._make([*numbers.T[:6], image]), numbers[:, 6] > 0
