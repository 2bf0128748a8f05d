"""The names of a matrix: how its columns match its rows."""

import re
from collections.abc import Sequence

import numpy as np

from ..._arrays import Host
from ..._errors import InputError, some
from ..._input.objects import Chain, aligned
from ..numbers import in_plain_digits

YEARS = (1900, 2099)


def counts_up(cells: Sequence[str]) -> bool:
    return (
        len(cells) > 1 and cells[0] in ("0", "1") and list(cells) == [str(i + int(cells[0])) for i in range(len(cells))]
    )


def are_years(cells: Sequence[str]) -> bool:
    """Three or more in ascending order, as over the columns of a wide table."""
    years = [int(cell) for cell in cells if re.fullmatch(r"[0-9]{4}", cell)]
    return (
        len(years) == len(cells) > 2 and YEARS[0] <= years[0] and years[-1] <= YEARS[1] and years == sorted(set(years))
    )


def by_name(values: Host, rows: tuple[str, ...], columns: tuple[str, ...], *, absorbing: bool) -> Chain:
    """The columns in the order of the rows. With `absorbing`, a column without a row gets an empty one."""
    if not set(rows) <= set(columns):  # pandas' shift turns 1 into 1.0 on one side.
        rows, columns = tuple(map(in_plain_digits, rows)), tuple(map(in_plain_digits, columns))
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
