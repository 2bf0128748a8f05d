"""What the checks may ask about a result. Each fact is found once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph

from ..._arrays import Host
from ..._chains.sparse import SparseChain, as_sparse
from ..._errors import ConvergenceError, some
from ..._input.counts import Counts
from ..._input.objects import Chain
from ..._linalg.stationary import log_stationary
from ..._rules.solution import Solution
from ..._text import printable
from ..._threads import one_blas_thread
from ..naming import Naming
from ..stationary import Weights

LARGEST_COMPONENT = "gpu_lsv.largest_component(chain) (--largest-component strong)"
# Rows that sum to 1 within this share are probabilities.
_ROUNDED = 0.02
# A set is stray if it lies outside the largest strong component, which has at least so many times its states...
_STRAY_RATIO = 3
# ...and if it has no more than a handful, or this share of all the states.
_HANDFUL = 3
_STRAY_SHARE = 0.02


@dataclass(frozen=True, kw_only=True)
class Facts:
    solution: Solution
    names: Naming
    weights: Weights
    source: Chain
    counts: Counts | None  # if the chain was counted from runs
    model_rates: Callable[[], Host | None]  # those of the kinetic model, if it has any

    @property
    def labels(self) -> Host:
        return self.solution.labels[0]

    @property
    def visited(self) -> Host:
        return self.solution.chains.visited[0]

    @property
    def came_as_weights(self) -> bool:
        totals = self.source.row_totals
        return totals is not None and not np.allclose(totals[totals > 0], 1, rtol=_ROUNDED, atol=0)

    @cached_property
    def sizes(self) -> Host:
        return np.bincount(self.labels + 1)[1:]

    @cached_property
    def chain(self) -> SparseChain:
        return as_sparse(self.solution.chains)

    @cached_property
    def in_main(self) -> Host:
        """(n,) the largest strong component, by the arcs that were given."""
        component = csgraph.connected_components(self.chain.matrix, connection="strong")[1]
        return component == np.bincount(component, self.visited).argmax()

    @cached_property
    def classes(self) -> Host:
        return self.chain.classes

    @cached_property
    def log_pi(self) -> Host | None:
        """(n,) None if it cannot be found."""
        if self.solution.rule.refine:
            return self.weights.logs[0]
        try:
            with one_blas_thread():
                return log_stationary(self.solution.chains)[0]
        except ConvergenceError:
            return None

    def stray(self, sets: Host) -> Host:
        """The numbers of the stray ones among these labelled sets of states."""
        size, size_in_main = np.bincount(sets + 1)[1:], np.bincount(sets + 1, self.in_main)[1:]
        most = min(self.in_main.sum() / _STRAY_RATIO, max(_HANDFUL, _STRAY_SHARE * self.visited.sum()))
        return np.flatnonzero((size_in_main == 0) & (size <= most))

    def names_of(self, states: Host) -> str:
        """The first few of the states whose flag is set."""
        return printable(some(self.names.of(np.flatnonzero(states)), 4))
