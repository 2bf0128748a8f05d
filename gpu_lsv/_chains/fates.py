"""Where a chain goes first: the committors of its states to a few cores."""

import numpy as np

from .._arrays import Host
from .sparse import SparseChain, membership
from .stopped import Stopped, after_a_step

# The residual for an iterative solve. A fate errs by this times the number of jumps before a core is reached.
_TOLERANCE = 1e-11


def fates(chain: SparseChain, core: Host) -> Host:
    """(n, k) each state's chance to reach each core before any other. `core` (n,) is -1 outside the cores.

    The row of a state that may never reach one sums to less than 1. Raises `NoSolution` if no method applies.
    """
    in_core = membership(core, int(core.max()) + 1).toarray()
    before_a_core = Stopped(chain, chain.visited[0] & (core < 0), _TOLERANCE)
    return np.minimum(in_core + before_a_core.total(after_a_step(chain, in_core)), 1)
