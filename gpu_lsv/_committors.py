"""`committors`: which of several sets of states a chain reaches first."""

from dataclasses import replace
from typing import Any

import numpy as np

from ._arrays import Array
from ._backend import working_on
from ._chains.sparse import SparseChain, as_sparse
from ._errors import ConvergenceError, warn
from ._input.build import as_chain, entries_of
from ._input.objects import home_of
from ._input.state_sets import set_of_each_state
from ._input.validate import validate
from ._linalg.hitting import hitting_chances
from ._linalg.method import NoSolution
from ._memory import require_memory
from ._progress import status_line
from ._text import plural
from ._threads import one_blas_thread

# The error that an iterative solve may leave. An elimination leaves only rounding.
_ACCURACY = 1e-8
# The solve holds about six float64 arrays of n × m entries.
_BYTES_AN_ENTRY = 50


def committors(T: Any, targets: Any, *, progress: bool = True) -> Array:
    """Each state's chance to reach each of m sets of states before any of the others.

    With two sets A and B, column 1 is the forward committor of transition path theory. With the terminal cells of a
    lineage, the columns are CellRank's fate probabilities.

    Parameters
    ----------
    T : chain
        Anything that `cluster` takes. For rates, pass ``from_rates(Q)``.
    targets : list or dict of m sets
        A set is a list of states, a boolean mask, or one state. Whole numbers are names if the chain has such names,
        and otherwise indices. The sets must not overlap.
    progress : bool
        Whether a solve that lasts more than a few seconds reports on standard error.

    Returns
    -------
    (n, m) array
        What a row lacks of 1 is the chance to reach no target, so a state that can reach none gets zeros.
        Up to 1,500 states, small chances keep their digits. In a larger chain each may err by 1e-8.

    Examples
    --------
    >>> import gpu_lsv
    >>> ruin = [[1, 0, 0, 0], [0.5, 0, 0.5, 0], [0, 0.5, 0, 0.5], [0, 0, 0, 1]]
    >>> gpu_lsv.committors(ruin, [[0], [3]])[:, 1].round(3)
    array([0.   , 0.333, 0.667, 1.   ])
    """
    chain = as_chain(T)
    with working_on(chain.matrix):
        chains = validate(entries_of(chain))
        if isinstance(chains, SparseChain):
            chains = replace(chains, backend=home_of(T))
        n = chains.visited.shape[1]
        target = set_of_each_state(targets, range(n) if chain.states is None else chain.states)
        require_memory(_BYTES_AN_ENTRY * n * (target.max() + 1.0), "The committors", "Give fewer targets.")
        try:
            with chains.backend.active(), one_blas_thread(), status_line(enabled=progress):
                chances = hitting_chances(as_sparse(chains), target, accuracy=_ACCURACY)
        except NoSolution:
            raise ConvergenceError(
                "The committors did not converge: the chain takes too long to reach a target for iteration, and is "
                "too densely linked to factorise. Make each deep well a target, or use a longer lag."
            ) from None
        if lost := int(np.isnan(chances[:, 0]).sum()):
            warn(f"The committors of {plural(lost, 'state')} are NaN: the time to a target is beyond float64.")
        return chains.backend.put(chances)
