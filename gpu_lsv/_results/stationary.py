"""The stationary distribution that a result shows.

`refine` works with restarts, which can outweigh a rare cluster or a rare crossing. Where they might, the
result shows the chain's own distribution instead, which is found when it is first asked for.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import LEAST_POSITIVE, Host
from .._errors import ConvergenceError
from .._linalg.stationary import log_stationary, within_clusters
from .._rules.solution import Solution
from .._threads import one_blas_thread

# Restarts, and the iteration that finds π with them, move at most about 1e-5 of any state's weight if
# no state has less than this share of an even weight, and no split has a σ below this share of the exit rate.
_COMMON = 1e-4
_STRONG_COUPLING = 1e-2


class Weights(NamedTuple):
    logs: Host  # (B, n)
    values: Host  # (B, n) as the user sees them
    has_restarts: bool = False  # the chain's own distribution was needed, but did not converge

    @classmethod
    def of(cls, values: Host) -> "Weights":
        return cls(np.log(np.maximum(values, LEAST_POSITIVE)), values)

    def for_coupling(self, labels: Host) -> Host:
        """(n,) those of a batch of one, scaled by cluster so that none underflows."""
        return within_clusters(self.logs[0], labels)


def shown_weights(solution: Solution) -> Weights:
    """The left-iterative weights, or with `refine` the stationary distribution."""
    logs, values, _ = Weights.of(solution.weights)
    if solution.rule.refine and (doubtful := _restarts_might_show(solution)).any():
        try:
            with solution.chains.backend.active(), one_blas_thread():
                logs[doubtful] = log_stationary(solution.chains)[doubtful]
        except ConvergenceError:
            return Weights(logs, values, has_restarts=True)
        exact = np.maximum(np.exp(logs), LEAST_POSITIVE) * solution.chains.visited
        values = np.where(doubtful[:, None], exact, values)
    return Weights(logs, values)


def _restarts_might_show(solution: Solution) -> Host:
    """(B,)"""
    visited = solution.chains.visited
    doubtful = np.any(visited & (solution.weights * visited.sum(axis=1, keepdims=True) < _COMMON), axis=1)
    for splits in solution.forest.rounds:
        sample = splits.nodes.sample
        doubtful[sample[splits.sigma < _STRONG_COUPLING * solution.chains.exit_rate[sample]]] = True
    return doubtful
