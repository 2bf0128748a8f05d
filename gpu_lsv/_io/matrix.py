"""A table as a matrix, with or without names along its top and side."""

import itertools
from typing import NamedTuple

import numpy as np

from .._backend import Host
from .._errors import InputError, warn
from .numbers import is_number, is_value, parse
from .options import Options
from .table import Row, Table, skip_titles

_TOTALS = ("total", "totals", "sum", "all", "grand total")


class Labelled(NamedTuple):
    values: Host
    rows: tuple[str, ...] | None
    columns: tuple[str, ...] | None


def _is_data(cells: list[str]) -> bool:
    """Numbers, after what may be a name. One slip among them does not make a row into a title."""
    values = [cell for cell in cells[not is_number(cells[0]) :][:64] if cell]
    return bool(values) and any(map(is_number, values)) and 2 * sum(map(is_value, values)) >= len(values)


def _counts_up(cells: list[str]) -> bool:
    return len(cells) > 1 and any(cells == [str(i + first) for i in range(len(cells))] for first in (0, 1))


def _body(table: Table) -> tuple[Row | None, list[Row]]:
    """The rows of numbers, and the row of text just above them."""
    rows = table.rows
    data = [i for i, row in enumerate(rows) if _is_data(row.cells)]
    if not data:
        raise InputError(
            f"No row of numbers was found; line {rows[0].line} begins {rows[0].cells[0][:40]!r}. If the cells are "
            "split wrongly, give --delimiter. If this is not a matrix, give --kind."
        )
    width = int(np.median([len(rows[i].cells) for i in data[len(data) // 2 :]]))
    # "Run 7" or "Year,2024" above the table is a title, although it ends in a number.
    while len(data) > 1 and _is_title(rows, data[0], width):
        data.pop(0)
    start, stop = data[0], data[-1] + 1
    # A row of blanks keeps only its name, and the name shows that it belongs.
    while start > 1 and len(rows[start - 1].cells) == 1 and rows[start - 1].cells[0] in rows[start - 2].cells[1:]:
        start -= 1
    above = rows[start - 1] if start and len(rows[start - 1].cells) >= max(2, width - 1) else None
    while above and stop < len(rows) and rows[stop].cells[0] in above.cells:
        stop += 1
    kept = skip_titles(rows, start - (above is not None), stop)
    return above, kept[above is not None :]


def _is_title(rows: list[Row], i: int, width: int) -> bool:
    cells, below = rows[i].cells, rows[i + 1].cells
    if not cells[0] or is_number(cells[0]) or (i and cells[0] in rows[i - 1].cells):
        return False
    return not _is_data(below) or (
        len(cells) != width and (not below[0] or is_number(below[0]) or len(cells) <= 2 < width)
    )


def read_matrix(table: Table, options: Options, *, square: bool) -> Labelled:
    """Names may be numbers too, where a blank corner, a repeat or a count from 0 or 1 shows what they are."""
    top, body = _body(table)
    if options.header is False:
        top = None
    elif top is None and (options.header or _is_numeric_header(body, square)):
        top, body = body[0], body[1:]
    if not body:
        raise InputError("There are no rows below the header.")
    width = max(len(row.cells) for row in body)
    first = [row.cells[0] for row in body]
    named = 2 * sum(map(is_value, first)) < len(first) + square * (
        width == len(body) + 1 and not all(map(is_value, first))
    ) * len(first)
    if top is not None:
        named = named or not top.cells[0] or (len(top.cells) == width - 1 and square and len(body) == width - 1)
        named = named or (set(first) == set(top.cells[1:]) and len(set(first)) == len(first))
    named = named or (square and width == len(body) + 1 and _counts_up(first))
    columns = None
    if top is not None:
        has_corner = named and (not top.cells[0] or len(top.cells) >= width or set(top.cells[1:]) == set(first))
        columns = top.cells[has_corner:]
        if len(columns) != width - named and not (named and set(columns) == set(first)):
            if named and not top.cells[0]:
                _refuse_ragged(body, len(columns) + 1)
            columns = None  # It was a title.
    count = width - named if columns is None else len(columns)
    matrix = Labelled(
        _values(table, body, named, count, options),
        tuple(first) if named else None,
        (columns and tuple(columns)) or None,
    )
    for names, where in ((matrix.rows, "row"), (matrix.columns, "column")):
        if names and "" in names:
            line = body[names.index("")].line if where == "row" else top and top.line
            raise InputError(f"Line {line}: {where} {names.index('') + 1} has no name, and the others do. Give it one.")
    return _without_totals(matrix)


def _is_numeric_header(body: list[Row], square: bool) -> bool:
    top, side = body[0].cells, [row.cells[0] for row in body[1:]]
    if not side:
        return False
    distinct = len(set(top[1:])) == len(top) - 1
    if not is_number(top[0]):
        # A blank or a word in the corner, over numbers or over the same names as along the top.
        return distinct and (
            set(top[1:]) == set(side) or all(map(is_number, side)) or (not top[0] and _counts_up(top[1:]))
        )
    if len(top) == len(body[1].cells) - 1 and (set(top) == set(side) or _counts_up(top)):
        return True
    if top[0] == "0" and len(side) > 2 and top[1:] == side and _counts_up(side):
        warn("The first row and column count the states, so they were taken for names. If not, give --no-header.")
        return True
    return square and len(top) == len(side) and (_counts_up(top) or not all(map(is_number, top)))


def _refuse_ragged(body: list[Row], width: int) -> None:
    for line, cells in body:
        if len(cells) != width:
            raise InputError(
                f"Line {line} has {len(cells)} cells, and {width} were expected. Complete it or, if blank "
                "cells mean 0, give --fill-blanks."
            )


def _values(table: Table, body: list[Row], named: int, count: int, options: Options) -> Host:
    lengths = [len(row.cells) for row in body]
    usual = int(np.median(lengths))
    if max(lengths) > count + named or (table.delimiter == " " and min(lengths) < count + named):
        _refuse_ragged(body, min(usual, count + named))
    if len(body) * count > 1000 * sum(lengths):
        _refuse_ragged(body, usual)
    cells = list(itertools.chain.from_iterable(row[named:] + [""] * (count + named - len(row)) for _, row in body))

    def place(i: int) -> str:
        return f"line {body[i // count].line}, column {i % count + named + 1}"

    blank = cells.index("") if "" in cells else None
    filled = cells if blank is None else [cell or "0" for cell in cells]
    values = parse(filled, place, options.decimal, table.delimiter).reshape(len(body), count)
    if blank is not None and not options.fill_blanks:
        # Rows that are complete without their blanks show what the blanks mean.
        with np.errstate(all="ignore"):
            complete = np.allclose(values.sum(axis=1), 1, atol=1e-3, rtol=0)
        if not complete:
            if usual < count + named:
                _refuse_ragged(body, usual)
            raise InputError(
                f"{place(blank).capitalize()} is blank. Fill it in or, if blank cells mean 0, give --fill-blanks."
            )
        warn(f"Blank cells were read as 0, with which every row sums to 1. The first is at {place(blank)}.")
    return values


def _without_totals(matrix: Labelled) -> Labelled:
    """A table's totals would pass for one more state."""
    values, rows, columns = matrix
    with np.errstate(all="ignore"):
        if rows and rows[-1].lower() in _TOTALS and np.allclose(values[:-1].sum(axis=0), values[-1], rtol=1e-2):
            warn(f"The row {rows[-1]!r} holds totals, and was left out.")
            values, rows = values[:-1], rows[:-1]
        if (
            columns
            and columns[-1].lower() in _TOTALS
            and np.allclose(values[:, :-1].sum(axis=1), values[:, -1], rtol=1e-2)
        ):
            warn(f"The column {columns[-1]!r} holds totals, and was left out.")
            values, columns = values[:, :-1], columns[:-1]
    return Labelled(values, rows, columns)
