"""Stationary distributions. A small rate of restarts makes one unique, and its Laplacian invertible."""

import numpy as np

from .._arrays import LEAST_POSITIVE, Array, Host, Namespace, Sparse
from .._backend import to_host
from .._chains.dense import DenseChains
from .._chains.protocol import Chains
from .._chains.sparse import SparseChain, as_sparse
from .._chains.sparse_algebra import inside_and_out
from .._errors import ConvergenceError
from .gth import LEAST_LEAK, resolvent
from .laplacian import Laplacian
from .memo import remembered
from .method import NoSolution
from .minimal_residuals import by_minimal_residuals

# Restarts at the least rate leave a larger entry all its digits, unless the chain takes 1e15 steps to leave it.
_FAINT = 1e30 * LEAST_LEAK
# Relative to the inflow that feeds them, entries above this owe nothing to terms that underflowed.
_IN_RANGE = 1e-190


def stationary(chains: Chains, restart: float = LEAST_LEAK) -> Host:
    """(B, n) π of chains that go back to a uniform start at this rate."""
    if isinstance(chains, DenseChains):
        samples = np.arange(len(chains.visited))
        return _of_samples(chains, samples, np.full(len(samples), restart))
    assert isinstance(chains, SparseChain)
    return stationary_of_rates(chains.moves, chains.uniform[0], chains.dangling[0] + restart)[None]


def rough_stationary(chains: DenseChains, restart: Host) -> tuple[Host, Host]:
    """(B, n) each: `stationary` with restarts (B,), to a few digits, and its image after one step without them."""
    put = chains.backend.put
    mass, inflow = np.empty((2, *chains.visited.shape))
    for rows, stack in chains.stacks(np.arange(len(mass))):
        start, rate = put(chains.uniform[rows]), put(restart[rows, None])
        mass[rows], inflow[rows] = map(to_host, by_minimal_residuals(chains.backend, stack, start, rate))
    slow = np.flatnonzero(mass.sum(axis=1) == 0)
    if slow.size:
        mass[slow] = _of_samples(chains, slow, restart)
        # The balance of each state, solved for its inflow.
        inflow[slow] = mass[slow] + restart[slow, None] * (mass[slow] - chains.uniform[slow])
    return mass, inflow


def _of_samples(chains: DenseChains, samples: Host, restart: Host) -> Host:
    xp, put = chains.backend.xp, chains.backend.put
    parts = [
        stationary_of_stack(xp, stack, put(chains.uniform[samples[rows]]), put(restart[samples[rows], None]))
        for rows, stack in chains.stacks(samples)
    ]
    return np.concatenate(list(map(to_host, parts)))


def stationary_of_stack(xp: Namespace, rates: Array, start: Array, restart: Array = LEAST_LEAK) -> Array:
    """(N, m) for dense chains that return to `start` (N, m) at a small rate (N, 1)."""
    visits = start[:, None, :] @ resolvent(xp, rates, (xp.zeros_like(start) + restart)[:, :, None])
    return visits[:, 0, :] / xp.sum(visits, axis=2)


def stationary_of_rates(rates: Sparse, start: Host, restart: Host | float = LEAST_LEAK) -> Host:
    """(n,) for a sparse chain that returns to `start` (n,) at these rates."""
    visits = _visits(rates, start, np.zeros(len(start)) + restart)
    return visits / visits.sum()


def _visits(rates: Sparse, start: Host, leak: Host) -> Host:
    try:
        return Laplacian(rates, leak, solves=1, accuracy=None).visits(start)
    except NoSolution:
        raise ConvergenceError(
            "The stationary distribution did not converge: the chain mixes too slowly for iteration "
            "and is too densely linked to factorise. Use a longer lag time, or go without refine "
            "and the stationary coupling matrix."
        ) from None


def log_stationary(chains: Chains) -> Host:
    """(B, n) log π from a uniform start, since a long drift takes π beyond float64.

    A state that the chain leaves for good gets its expected visits times LEAST_LEAK, so that every set has weights.
    """
    if isinstance(chains, SparseChain):
        return remembered(chains, "log π", lambda: _logs_of(chains))
    return _logs_of(chains)


def _logs_of(chains: Chains) -> Host:
    mass = stationary(chains)
    logs = np.log(np.maximum(mass, LEAST_POSITIVE))
    for sample in np.flatnonzero(np.any((mass < _FAINT) & chains.visited, axis=1)).tolist():
        logs[sample] = _with_faint_states(as_sparse(chains.one(sample)), logs[sample])
    return logs


def _with_faint_states(chain: SparseChain, logs: Host) -> Host:
    """Find the faint states of the closed classes again, from the flow that the others send them."""
    essential = chain.classes >= 0
    unknown = essential & (logs < np.log(_FAINT))
    logs = logs.copy()
    while unknown.any():
        inflow = chain.matrix[:, unknown].tocoo()
        is_known = (essential & ~unknown)[inflow.row]
        log_flow = logs[inflow.row[is_known]] + np.log(inflow.data[is_known])
        scale = log_flow.max()
        source = np.bincount(inflow.col[is_known], np.exp(log_flow - scale), minlength=unknown.sum())
        within, exits = inside_and_out(chain.matrix, np.flatnonzero(unknown))
        mass = _visits(within, source, exits + LEAST_LEAK)
        found = np.flatnonzero(unknown)[mass > _IN_RANGE]
        logs[found] = scale + np.log(mass[mass > _IN_RANGE])
        unknown[found] = False
    return logs


def within_clusters(logs: Host, labels: Host) -> Host:
    """Positive weights (n,) from their logarithms, scaled so that the largest in each cluster is 1."""
    largest = np.full(labels.max() + 2, -np.inf)
    np.maximum.at(largest, labels, logs)
    return np.maximum(np.exp(logs - largest[labels]), LEAST_POSITIVE)
