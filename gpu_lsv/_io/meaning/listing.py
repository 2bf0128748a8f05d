"""A table as a list: its body and its named columns, without titles, units and footnotes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._errors import InputError, warn
from ..._input.margins import TOTALS
from ..numbers import is_number
from ..options import Options
from ..table import NUMBER, WORD, Table, skipped
from .columns import Column
from .dates import is_date
from .headings import TOP_ROWS, column_below, heading_and_start, others_recur, recurs
from .hints import hinted_role
from .patterns import ENOUGH_ROWS

_UNIT = re.compile(r"[-–—]|\[[^\]]*\]|\([^)]*\)")


class Listing(NamedTuple):
    body: Table
    columns: list[Column]
    has_headings: bool


def listing_of(table: Table, options: Options) -> Listing:
    """The table as a list, without its titles and footnotes."""
    width = table.usual_width()
    stop = _end(table, width)
    row, start = heading_and_start(table.take(slice(stop)), width, options)
    body = table.take(slice(start, stop))
    if not len(body):
        raise InputError("There is nothing below its heading.")
    given = table.cells(row) if row is not None else _commented_headings(table, width, options)
    if row is not None and width > 1:
        body = _without_units(body)
    headings = [None] * width if given is None else _one_for_each_column(given, body)
    columns = [Column(body, j, heading) for j, heading in enumerate(headings[: table.codes.shape[1]])]
    return Listing(body, columns, given is not None)


def _without_units(body: Table) -> Table:
    if not holds_units(body, 0):
        return body
    warn(f"Line {body.lines[0]} was taken for the units of the columns, and left out.")
    return body.take(slice(1, None))


def holds_units(table: Table, row: int) -> bool:
    """No word of it recurs. Its cells are dashes or in brackets, or stand over numbers or over names that all recur."""
    if len(table) < row + 2:
        return False
    cells, own = table.cells(row, 100), table.codes[row, :100]
    types = table.words.types(own)
    if any(">" in cell or is_date(cell) for cell in cells) or recurs(table, row, own[types == WORD]):
        return False
    if np.any(types == NUMBER):  # 1 is the unit of a count.
        are_marks = [cell == "1" or _UNIT.fullmatch(cell) for cell in cells]
        return all(are_marks) and np.sum(types != NUMBER) > 1 and not recurs(table, row, own[types != NUMBER])
    if all(map(_UNIT.fullmatch, filter(None, cells))):
        return True
    columns = [column_below(table, row, place) for place in np.flatnonzero(types == WORD).tolist()]
    if any(column.is_numeric for column in columns):
        return True
    return len(columns) > 1 and len(table) > ENOUGH_ROWS and all(map(others_recur, columns))


def _commented_headings(table: Table, width: int, options: Options) -> list[str] | None:
    """numpy.savetxt writes its header as a comment."""
    if table.comment is None or options.header is False or not len(table.comment.cells) == width > 1:
        return None
    return table.comment.cells if options.columns or any(map(hinted_role, table.comment.cells)) else None


def _one_for_each_column(headings: list[str], body: Table) -> Sequence[str | None]:
    """R leaves the column of row names without a heading."""
    lacking = body.usual_width() - len(headings)
    if lacking == 1 and not ((first := Column(body, 0, None)).never_repeats or first.is_counter):
        raise InputError(
            f"From line {body.lines[0]} on, rows have one cell more than there are headings. Add the heading or, "
            "if the cells are split wrongly, give --delimiter."
        )
    return ["", *headings] if lacking == 1 else headings + [""] * lacking


def warn_of_skipped(table: Table, listing: Listing) -> None:
    start, stop = np.searchsorted(table.lines, listing.body.lines[[0, -1]])
    has_heading_row = listing.has_headings and start > 0
    skipped(table, start - has_heading_row, stop + 1)


def _end(table: Table, width: int) -> int:
    stop = len(table)
    while stop > max(1, len(table) - TOP_ROWS) and _is_footnote(table, stop - 1, width):
        stop -= 1
    return stop


def _is_footnote(table: Table, row: int, width: int) -> bool:
    cells = table.cells(row, 100)
    if width > 1 and cells[0].lower() in TOTALS and np.sum(table.codes[:, :2] == table.codes[row, 0]) == 1:
        warn(f"Line {table.lines[row]} holds totals, and was left out.")
        return True
    if width == 1:
        return cells[0].startswith(("dtype: ", "Name: ", "Length: "))  # as pandas prints under a series
    if len(cells) == 1:
        return " " in cells[0] and not re.search(r"\d$", cells[0])
    is_prose = len(cells) > width and sum(map(is_number, cells)) < 2 and not is_number(cells[-1])
    return is_prose and not _mostly_recurs(table, row, width)


def _mostly_recurs(table: Table, row: int, width: int) -> bool:
    """Whether the row's words are those of the rows above it, as in a run that is longer than most."""
    own = table.codes[row][table.codes[row] > 0]
    above = table.codes[:row, :width]
    return 2 * int(np.isin(own, above).sum()) > len(own)
