"""Steep walls: states that the chain is hardly ever in, and leaves far faster than the others.

Beside them every other state looks slow, and so like a cluster. The gap is therefore sought in a chain in which they
have been slowed down. That changes neither where the chain goes, nor by much how long it takes.
"""

import numpy as np
from scipy import sparse

from .._arrays import Host
from .._chains.protocol import Chains, median_leaving
from .._chains.sparse import SparseChain, as_sparse
from .._chains.sparse_algebra import without_loops
from .._errors import ConvergenceError
from .._linalg.stationary import stationary

# Walls are looked for if the mean chance to leave is this multiple of the median one.
_STEEP = 3
# Once they are slowed, the walls together hold at most this share of the time.
_WEIGHTLESS = 1e-3


def may_have_walls(chains: Chains) -> Host:
    """(B,)"""
    return chains.exit_rate > _STEEP * median_leaving(chains.leaving)[:, 0]


def with_slow_walls(chain: Chains) -> Chains:
    """A batch of one, in which no wall is left faster than the median state."""
    if not may_have_walls(chain)[0]:
        return chain
    try:
        flux = stationary(chain)[0] * chain.leaving[0]
    except ConvergenceError:
        return chain
    usual, leaving = median_leaving(chain.leaving)[0, 0], chain.leaving[0]
    is_wall = (leaving > usual) & (flux < usual * _WEIGHTLESS / len(flux)) & ~chain.dangling[0]
    if not is_wall.any():
        return chain
    pace = np.divide(usual, leaving, out=np.ones(len(flux)), where=is_wall)
    moves = sparse.diags_array(pace) @ without_loops(as_sparse(chain).matrix)
    stays = np.maximum(1 - moves.sum(axis=1), 0) * (chain.visited & ~chain.dangling)[0]
    return SparseChain(as_sparse(chain).backend, sparse.csr_array(moves + sparse.diags_array(stays)), chain.visited)
