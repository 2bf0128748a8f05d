"""The stationary flow of chains, however they are stored."""

from .dense import DenseChains
from .dense_flow import DenseFlow
from .protocol import Chains, Flow
from .sparse import SparseChain
from .sparse_flow import SparseFlow


def flow_of(chains: Chains) -> Flow:
    if isinstance(chains, SparseChain):
        return SparseFlow.of(chains)
    assert isinstance(chains, DenseChains)
    return DenseFlow.of(chains)
