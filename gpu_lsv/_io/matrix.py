"""A table as a matrix, with or without names along its top and side."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from .._arrays import Host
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


class _Layout(NamedTuple):
    header: Row | None  # with just the names of the columns
    body: list[Row]
    named: bool  # each row begins with its name


def find_square(table: Table) -> tuple[int, list[str]] | None:
    """The place and names of a row whose names recur down the side below it: the surest sign of a matrix."""
    rows = table.rows
    last = next((i for i in reversed(range(len(rows))) if _is_data(rows[i].cells)), 0)
    for i, (_, top) in enumerate(rows[:30]):
        for names in (top[1:], top):  # R leaves out the corner.
            body = rows[i + 1 : i + 1 + len(names)]
            if len(names) < 2 or i + len(names) < last or sorted(names) != sorted(row.cells[0] for row in body):
                continue
            # A symmetric matrix repeats its first row down its side too.
            if names is top or not is_number(top[0]):
                if names is not top or max(len(row.cells) for row in body) > len(top):
                    return i, names
            elif top[0] == "0" and len(names) > 2 and _counts_up(names):
                return i, names
    return None


def _layout(table: Table, header: bool | None, square: bool) -> _Layout:
    if header is not False and (found := find_square(table)):
        i, names = found
        top, *body = skip_titles(table.rows, i, i + 1 + len(names))
        if top.cells[0] == "0" and len(top.cells) > len(names):
            warn(f"Line {top.line} and the first column count the states, and were taken for names. See --no-header.")
        return _Layout(Row(top.line, names), body, named=True)

    above, body = _numeric_rows(table)
    if header is False:
        above = None
    elif above is None and len(body) > 1 and (header or _is_numeric_header(body, square)):
        above, body = body[0], body[1:]
    width, side = max(len(row.cells) for row in body), [row.cells[0] for row in body]
    words = len(side) - sum(map(is_value, side))
    named = 2 * words > len(side) or (above is not None and not above.cells[0])
    if square and width == len(body) + 1:
        named = named or words > 0 or _counts_up(side) or above is not None
    if above is None:
        return _Layout(None, body, named)
    names = above.cells[named and (not above.cells[0] or len(above.cells) >= width) :]
    is_title = len(names) != width - named and bool(above.cells[0])
    return _Layout(None if is_title else Row(above.line, names), body, named)


def _numeric_rows(table: Table) -> tuple[Row | None, list[Row]]:
    """The rows of numbers, and the row of text above them if it is wide enough for a header."""
    rows = table.rows
    data = [i for i, row in enumerate(rows) if _is_data(row.cells)]
    if not data:
        raise InputError(
            f"No row of numbers was found; line {rows[0].line} begins {rows[0].cells[0][:40]!r}. If the cells are "
            "split wrongly, give --delimiter. If this is not a matrix, give --kind."
        )
    width = int(np.median([len(rows[i].cells) for i in data[len(data) // 2 :]]))
    while len(data) > 1 and _is_title(rows[data[0]].cells, rows[data[0] + 1].cells, width):
        data.pop(0)
    start = data[0]
    has_header = start > 0 and len(rows[start - 1].cells) >= max(2, width - 1)
    kept = skip_titles(rows, start - has_header, data[-1] + 1)
    return (kept[0], kept[1:]) if has_header else (None, kept)


def _is_title(cells: list[str], below: list[str], width: int) -> bool:
    """Such as "Run 7" or "Year,2024", although they end in a number."""
    if not cells[0] or is_number(cells[0]):
        return False
    return not _is_data(below) or (len(cells) != width and (is_value(below[0]) or len(cells) <= 2 < width))


def _is_numeric_header(body: list[Row], square: bool) -> bool:
    top, side = body[0].cells, [row.cells[0] for row in body[1:]]
    if not is_number(top[0]) and (not top[0] or all(map(is_number, side))):
        return len(set(top)) == len(top) and not any(re.search("[.,/%]", cell) for cell in top[1:])
    return square and len(top) == len(side) and (_counts_up(top) or not all(map(is_number, top)))


def _names_first(table: Table) -> Table:
    """Move a column of words to the front if the rows have no names there, and leave out any other."""
    width = len(table.rows[-1].cells)
    wide = [row.cells for row in table.rows if len(row.cells) == width][1:]
    words = [j for j in range(width) if len(wide) > 1 and not any(is_value(cells[j]) for cells in wide)]
    if words in ([], [0]) or len(words) > width - 2:
        return table
    if len(words) > 1:
        warn(f"Column {words[1] + 1} holds no numbers, and was left out.")
    order = words[:1] + [j for j in range(width) if j not in words]
    rows = [Row(line, [cells[j] for j in order] if len(cells) == width else cells) for line, cells in table.rows]
    return Table(rows, table.delimiter)


def read_matrix(table: Table, options: Options, *, square: bool) -> Labelled:
    """Names may be numbers too, where a blank corner, a repeat or a count from 0 or 1 shows what they are."""
    header, body, named = _layout(_names_first(table), options.header, square)
    count = len(header.cells) if header else max(len(row.cells) for row in body) - named
    if header and "" in header.cells:
        raise InputError(f"Line {header.line}: a column has no name, and the others do. Give it one.")
    if nameless := next((row for row in body if named and not row.cells[0]), None):
        raise InputError(f"Line {nameless.line} has no name, and the other rows do. Give it one.")
    rows = tuple(row.cells[0] for row in body) if named else None
    values = _values(table, body, named, count, options)
    columns = tuple(header.cells) if header else None
    if square and rows and columns and len(spelled := {name.casefold(): name for name in rows}) == len(rows):
        columns = tuple(spelled.get(name.casefold(), name) for name in columns)
    return _without_totals(Labelled(values, rows, columns))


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
            if usual < count + named and 2 * lengths.count(usual) > len(body):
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
