"""The chain's own stationary distribution, in logarithms, since a long drift takes it beyond float64."""

import numpy as np

from .._arrays import LEAST_POSITIVE, Host
from .._errors import ConvergenceError
from .dense import DenseChains
from .dissection import plan_for
from .elimination import Elimination
from .graph import closed_classes
from .long_run import long_run_of
from .protocol import Chains
from .resolvent import NEVER
from .sparse import SparseChain, as_sparse

# Restarts at the rate NEVER leave a larger entry all its digits, unless the chain takes 1e15 steps to leave it.
_FAINT = 1e30 * NEVER
# Relative to the inflow that feeds them, entries above this owe nothing to terms that underflowed.
_IN_RANGE = 1e-190


def log_stationary(chains: Chains, labels: Host) -> Host:
    """(B, n) log π of the chains when started from a uniform distribution. `labels` (B, n) only help iteration.

    A state that the chain leaves for good gets its expected visits times NEVER, so that every set has weights.
    """
    if isinstance(chains, DenseChains):
        mass = chains.stationary()
    else:
        assert isinstance(chains, SparseChain)
        mass = long_run_of(chains.matrix, chains.uniform, chains.dangling[0], NEVER, labels[0])[None]
    logs = np.log(np.maximum(mass, LEAST_POSITIVE))
    for sample in np.flatnonzero(np.any((mass < _FAINT) & chains.visited, axis=1)).tolist():
        logs[sample] = _with_faint_states(as_sparse(chains.one(sample)), logs[sample])
    return logs


def _with_faint_states(chain: SparseChain, logs: Host) -> Host:
    """Find the faint states of the closed classes again, from the flow that the others send them."""
    essential = closed_classes(chain.matrix, chain.dangling[0] | ~chain.visited[0]) >= 0
    unknown = essential & (logs < np.log(_FAINT))
    logs = logs.copy()
    while unknown.any():
        inflow = chain.matrix[:, unknown].tocoo()
        is_known = (essential & ~unknown)[inflow.row]
        log_flow = logs[inflow.row[is_known]] + np.log(inflow.data[is_known])
        scale = log_flow.max()
        source = np.bincount(inflow.col[is_known], np.exp(log_flow - scale), minlength=unknown.sum())
        mass = _visits(chain, unknown, source)
        found = np.flatnonzero(unknown)[mass > _IN_RANGE]
        logs[found] = scale + np.log(mass[mass > _IN_RANGE])
        unknown[found] = False
    return logs


def _visits(chain: SparseChain, inside: Host, source: Host) -> Host:
    """The expected visits to these states before the chain leaves them."""
    rows = chain.matrix[inside]
    block = rows[:, inside]
    plan = plan_for(block)
    if plan is None:
        raise ConvergenceError(
            f"{inside.sum():,} states have a stationary probability below {_FAINT:g}, and are too densely linked to "
            "find it. Use other weights, such as 'ones', or leave those states out."
        )
    return Elimination(plan, block, rows @ (1.0 * ~inside) + NEVER).solve_transposed(source)
