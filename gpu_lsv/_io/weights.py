"""Decides what the rows of a file's matrix are: probabilities, rounded ones, counts, or a mistake."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._arrays import Array, Csr, Host
from .._errors import InputError, warn
from .._input.objects import Chain
from .._input.validate import (
    Entries,
    as_float64,
    check_shape,
    checked_entries,
    first_row_off,
    normalised,
    rounding_error,
)

_DIGITS = (2, 3, 4, 5, 6)
# Rounding errors mostly cancel, so even a long row of two-digit entries sums nearer to 1 than this.
_MOST_ROUNDING = 0.15


def as_probabilities(chain: Chain, *, force: bool) -> Chain:
    """Normalise the rows of a matrix or a stack if they are counts or rounded, and say so. `force` skips the doubts."""
    is_batch = chain.matrix.ndim == 3
    check_shape(chain.matrix.shape, is_batch=is_batch)
    data = as_float64(chain.matrix)
    entries = Entries(data if is_batch or sparse.issparse(data) else data[None], chain.states, is_batch)
    entries, sums = checked_entries(entries)
    if first_row_off(entries, sums) is None:
        return chain
    what = "counts or weights"
    for sample in range(0 if force else len(sums)):
        what = _diagnose(entries, sample, data[sample] if is_batch else data)
    warn(f"The rows were read as {what}, and each was divided by its sum.")
    matrix = normalised(entries.data, sums)
    return replace(chain, matrix=matrix.reshape(data.shape), row_totals=None if is_batch else sums[0])


def _diagnose(entries: Entries, sample: int, matrix: Array | Csr) -> str:
    values = matrix.data if sparse.issparse(matrix) else matrix[matrix != 0]
    is_whole = bool(np.all(values == np.round(values)))
    rows, columns = matrix.sum(axis=1), matrix.sum(axis=0)
    for total in (1, 100):
        unit = rounding_error(values / total, _DIGITS)

        def near(sums: Host, axis: int, total: int = total, unit: float = unit) -> Host:
            allowed = np.clip(((matrix != 0).sum(axis=axis) + 1) * unit, 1e-3, _MOST_ROUNDING)
            # Whole numbers are taken for counts, unless they sum to the total exactly.
            return (np.abs(sums / total - 1) <= (0 if is_whole else allowed + 1e-12))[sums > 0]

        rows_near, columns_near = near(rows, 1), near(columns, 0)
        exact = (
            np.abs(columns[columns > 0] / total - 1).max() < 1e-4 and np.abs(rows[rows > 0] / total - 1).max() > 1e-3
        )
        worst = int(np.argmax(np.abs(rows / total - 1) * (rows > 0)))
        found = f"{entries.place(sample, worst)} sums to {rows[worst]:.6g}"
        if columns_near.all() and (exact or not rows_near.all()):
            raise InputError(
                f"The matrix is column-stochastic: its columns sum to {total}, and {found}. Give --transpose "
                "or, if the rows really are weights, --normalize."
            )
        if rows_near.all():
            return "rounded probabilities" if total == 1 else "percentages"
        if not is_whole and rows_near.mean() >= 0.5:
            raise InputError(
                f"Most rows sum to {total}, but {found}. Correct it or, to rescale each row, give --normalize."
            )
    return "counts or weights"
