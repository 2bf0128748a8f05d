"""The stationary flow of chains, however they are stored."""

from ..._chains.dense import DenseChains
from ..._chains.protocol import Chains
from ..._chains.sparse import SparseChain
from .dense import DenseFlow
from .protocol import Flow
from .sparse import SparseFlow


def flow_of(chains: Chains) -> Flow:
    if isinstance(chains, SparseChain):
        return SparseFlow.of(chains)
    assert isinstance(chains, DenseChains)
    return DenseFlow.of(chains)
