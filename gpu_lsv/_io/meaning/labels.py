"""The names of a matrix: its margins, and how its columns match its rows."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Host
from ..._errors import InputError, some, warn
from ..._input.objects import Chain, aligned

TOTALS = ("total", "totals", "sum", "all", "grand total")
# A sum of printed numbers is off by this share. That is allowed under a name such as "total" only.
_ROUNDED = 1e-2
_EXACT = 1e-5
# In a smaller matrix without names, a last row and column can be the sums of the others by chance.
_LEAST_UNNAMED = 5


class Labelled(NamedTuple):
    values: Host
    rows: tuple[str, ...] | None
    columns: tuple[str, ...] | None

    @property
    def transposed(self) -> "Labelled":
        return Labelled(self.values.T, self.columns, self.rows)


def counts_up(cells: Sequence[str]) -> bool:
    return (
        len(cells) > 1 and cells[0] in ("0", "1") and list(cells) == [str(i + int(cells[0])) for i in range(len(cells))]
    )


def are_years(cells: Sequence[str]) -> bool:
    """Three or more in a row, as over the columns of a wide table."""
    if len(cells) < 3 or not re.fullmatch(r"(19|20)\d\d", cells[0]):
        return False
    return list(cells) == [str(int(cells[0]) + i) for i in range(len(cells))]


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


def _is_odd_name(names: tuple[str, ...] | None) -> bool:
    """Whether the last name could be a word for a total."""
    return names is not None and len(names[-1]) > 2 and names[-1].replace(" ", "").isalpha()


def _sums_the_others(values: Host, tolerance: float) -> bool:
    with np.errstate(all="ignore"):
        return bool(np.allclose(values[:-1].sum(axis=0), values[-1], rtol=tolerance, atol=0) and values[-1].any())


def _has_margin_row(matrix: Labelled) -> bool:
    """A last row of sums, or of means as under normalised rows. A row that has a column of its name is a state."""
    values, rows, columns = matrix
    if not rows or (len(rows) < 3 and rows[-1].lower() not in TOTALS):
        return False
    is_called_so = rows[-1].lower() in TOTALS
    if is_called_so and _sums_the_others(values, _ROUNDED):
        return True
    if columns is None or rows[-1] in columns or not set(rows[:-1]) <= set(columns):
        return False
    is_mean = np.all(
        (values[:-1].min(axis=0) - _ROUNDED <= values[-1]) & (values[-1] <= values[:-1].max(axis=0) + _ROUNDED)
    )
    return _sums_the_others(values, _EXACT) or bool(is_called_so and is_mean)


def by_name(matrix: Labelled, absorbing: bool) -> Chain:
    """The columns in the order of the rows. With `absorbing`, a column without a row gets an empty one."""
    values, rows, columns = matrix
    assert rows is not None and columns is not None
    if len(spelled := {name.casefold(): name for name in rows}) == len(rows):
        columns = tuple(spelled.get(name.casefold(), name) for name in columns)
    if len(rows) == len(columns) and set(rows) != set(columns):
        rows, columns = _with_one_set_of_names(rows, columns)
    rowless = [name for name in columns if name not in set(rows)] if set(rows) < set(columns) else []
    if rowless and not absorbing:
        raise InputError(
            f"The columns {some([repr(name) for name in rowless])} have no rows. If those states are never left, as a "
            "default is, give --absorbing. If rows and columns are two kinds of thing, give --kind two-mode."
        )
    if rowless:
        values, rows = np.pad(values, ((0, len(rowless)), (0, 0))), (*rows, *rowless)
    return aligned(values, rows, columns)


def _with_one_set_of_names(rows: tuple[str, ...], columns: tuple[str, ...]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """R calls columns V1, V2 or puts X before a number, and an index may merely count."""
    short = [tuple(re.sub(r"^([VvXx](?=\d)|(to|from)[ _.]?)", "", name) for name in names) for names in (rows, columns)]
    if set(short[0]) == set(short[1]):
        return short[0], short[1]
    if set(rows) == set(short[1]):
        return rows, short[1]
    if set(rows) & set(columns) and not (counts_up(rows) and counts_up(columns)):
        return rows, columns
    if counts_up(short[1]):
        return rows, rows
    return (columns, columns) if counts_up(rows) else (rows, columns)
