"""Chains from the rates of a process in continuous time."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Csr, Host
from .._backend import Backend, to_host
from .._chains.sparse_algebra import without_loops
from .._errors import InputError
from .objects import Chain, unpack
from .validate import Entries, as_float64, check_shape, checked_entries

# A printed diagonal may differ from the sum of its row's rates by this share of it.
_ROUNDED = 0.02
# So slow a step leaves every state at least half its chance to stay, so the chain has no period that the process lacks.
_STEPS_A_JUMP = 2


def from_rates(Q: Any, *, states: Sequence[Hashable] | None = None) -> Chain:
    """The chain I + Q/λ of a rate matrix, where λ is twice the largest rate at which a state is left.

    Entry (i, j) is the rate from i to j. The diagonal is minus the sum of its row's rates, or zero. A
    sparse Q gives a sparse chain. It has the process's stationary distribution, and the clusters that `cluster`
    chooses do not depend on λ. A state that has no rate out is absorbing.

    Examples
    --------
    >>> import gpu_lsv
    >>> gpu_lsv.from_rates([[-2, 2], [1, -1]]).matrix.tolist()
    [[0.5, 0.5], [0.25, 0.75]]
    """
    chain = unpack(Q if states is None else Chain(Q, states))
    check_shape(chain.matrix.shape)
    is_sparse = sparse.issparse(chain.matrix)
    generator = sparse.csr_array(as_float64(chain.matrix if is_sparse else to_host(chain.matrix)))
    rates, leaving = checked_entries(Entries(without_loops(generator), chain.states), may_be_zero=True)
    _check_diagonal(rates, -generator.diagonal(), leaving[0])
    speed = _STEPS_A_JUMP * (leaving.max() or 1.0)
    matrix = sparse.csr_array(rates.data / speed + sparse.diags_array(1 - leaving[0] / speed))
    matrix = matrix if is_sparse else Backend.of(chain.matrix).put(matrix.toarray())
    return Chain(matrix, chain.states, step=float(1 / speed), is_continuous=True)


def _agree(stated: Host, summed: Host) -> Host:
    return np.abs(stated - summed) <= _ROUNDED * np.maximum(stated, summed)


def _check_diagonal(rates: Entries, stated: Host, leaving: Host) -> None:
    if not stated.any() or (_agree(stated, leaving).all() and not _fits_columns(rates, stated, leaving)):
        return
    if _agree(stated, rates.sums(-2)[0]).all():
        raise InputError(
            "The columns of the rate matrix sum to 0, and its rows do not. Pass its transpose (on the command "
            "line, --transpose)."
        )
    row = int(_agree(stated, leaving).argmin())
    raise InputError(
        f"Each row of a rate matrix sums to 0, but {rates.place(0, row)} sums to {leaving[row] - stated[row]:.6g}. "
        "Correct it, or set the whole diagonal to 0."
    )


def _fits_columns(rates: Entries, stated: Host, leaving: Host) -> bool:
    """Whether the columns fit far better than the rows, which fit within rounding only by chance."""
    by_rows, by_columns = (np.abs(stated - sums).max() for sums in (leaving, rates.sums(-2)[0]))
    return bool(by_rows > 1e-9 * stated.max() and by_columns < 1e-3 * by_rows)


def looks_like_rates(matrix: Host | Csr) -> bool:
    """A diagonal that is negative, beyond rounding, wherever its row is not empty."""
    if matrix.ndim != 2 or matrix.dtype.kind not in "if":
        return False
    diagonal = matrix.diagonal()
    if not (diagonal.min() < 0 and np.all(diagonal <= 0)):
        return False
    with np.errstate(all="ignore"):
        return any(_agree(-diagonal, np.ravel(matrix.sum(axis=axis)) - diagonal).mean() > 0.5 for axis in (0, 1))
