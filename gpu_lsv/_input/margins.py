"""The totals at the edge of a table of counts, in a file or in a frame."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from .._arrays import Host
from .._errors import warn

TOTALS = ("total", "totals", "sum", "all", "grand total")
# A sum of printed numbers is off by this share. That is allowed under a name such as "total" only.
_ROUNDED = 1e-2
_EXACT = 1e-5
# In a smaller matrix without names, a last row and column can be the sums of the others by chance.
_LEAST_UNNAMED = 5


class Labelled(NamedTuple):
    values: Host
    rows: tuple[Hashable, ...] | None
    columns: tuple[Hashable, ...] | None

    @property
    def transposed(self) -> "Labelled":
        return Labelled(self.values.T, self.columns, self.rows)


def without_margins(matrix: Labelled) -> Labelled:
    """A table's totals would pass for one more state."""
    values, rows, columns = matrix
    has_both = min(values.shape) > 2 and _sums_the_others(values, _EXACT) and _sums_the_others(values.T, _EXACT)
    has_both = has_both and (min(values.shape) >= _LEAST_UNNAMED or (_is_odd_name(rows) and _is_odd_name(columns)))
    has_row, has_column = has_both or _has_margin_row(matrix), has_both or _has_margin_row(matrix.transposed)
    if has_row:
        warn(f"The {f'row {rows[-1]!r}' if rows else 'last row'} holds totals, and was left out.")
        values, rows = values[:-1], rows and rows[:-1]
    if has_column:
        warn(f"The {f'column {columns[-1]!r}' if columns else 'last column'} holds totals, and was left out.")
        values, columns = values[:, :-1], columns and columns[:-1]
    return Labelled(values, rows, columns)


def _is_odd_name(names: tuple[Hashable, ...] | None) -> bool:
    """Whether the last name could be a word for a total."""
    last = str(names[-1]) if names else ""
    return len(last) > 2 and last.replace(" ", "").isalpha()


def _sums_the_others(values: Host, tolerance: float) -> bool:
    with np.errstate(all="ignore"):
        return bool(np.allclose(values[:-1].sum(axis=0), values[-1], rtol=tolerance, atol=0) and values[-1].any())


def _has_margin_row(matrix: Labelled) -> bool:
    """A last row of sums, or of means as under normalised rows. A row that has a column of its name is a state."""
    values, rows, columns = matrix
    if not rows or (len(rows) < 3 and str(rows[-1]).lower() not in TOTALS):
        return False
    is_called_so = str(rows[-1]).lower() in TOTALS
    if is_called_so and _sums_the_others(values, _ROUNDED):
        return True
    if columns is None or rows[-1] in columns or not set(rows[:-1]) <= set(columns):
        return False
    is_mean = np.all(
        (values[:-1].min(axis=0) - _ROUNDED <= values[-1]) & (values[-1] <= values[:-1].max(axis=0) + _ROUNDED)
    )
    return _sums_the_others(values, _EXACT) or bool(is_called_so and is_mean)
