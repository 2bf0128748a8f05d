"""A table as a matrix, with or without names along its top and side."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arrays import Host
from ..._errors import InputError, some, warn
from ..._input.build import from_two_mode
from ..._input.margins import Labelled, without_margins
from ..._input.objects import Chain, aligned
from ..content import NeedsSpelling
from ..numbers import in_plain_digits, is_number, is_value
from ..options import Options
from ..table import BLANK, NUMBER, REAL, WORD, Row, Table, skipped
from .labels import are_years, by_name, counts_up
from .listing import holds_units

# Titles and the names are looked for in so many rows, and a row is judged by so many cells.
_TOP_ROWS = 30
_JUDGED_CELLS = 64
# More rows than this make no matrix that fits in memory as text.
_MOST_ROWS = 100_000


class _Layout(NamedTuple):
    header: Row | None  # with just the names of the columns
    body: Table
    named: bool  # each row begins with its name


def square_matrix(table: Table, options: Options) -> Chain:
    values, rows, columns = _labelled(table, options, square=True)
    if rows is None or columns is None:
        check_square(values.shape)
        return aligned(values, rows, columns) if rows or columns else Chain(values)
    return by_name(values, tuple(map(str, rows)), tuple(map(str, columns)), absorbing=options.absorbing)


def two_mode_matrix(table: Table, options: Options) -> Chain:
    values, rows, columns = _labelled(table, options, square=False)
    return from_two_mode(values, rows=rows, columns=columns)


def check_square(shape: tuple[int, ...]) -> None:
    if len(shape) not in (2, 3) or shape[-1] != shape[-2]:
        raise InputError(
            f"Its numbers have shape {shape}, and a transition matrix is square. "
            "If rows and columns are two kinds of thing, give --kind two-mode; for a list, --kind edges or "
            "--kind trajectory; if the first row holds names, --header."
        )


def _holds_data(table: Table) -> Host:
    """(rows,) Numbers, after what may be a name. One slip among them does not make a row into a title."""
    types = table.types(np.s_[:, :_JUDGED_CELLS])
    types[:, 0] = np.where(types[:, 0] == NUMBER, NUMBER, BLANK)
    return np.any(types == NUMBER, axis=1) & (2 * np.sum(types == WORD, axis=1) <= np.sum(types != BLANK, axis=1))


def _side(table: Table) -> list[str]:
    return [table.cell(row, 0) for row in range(len(table))]


def is_named_square(table: Table) -> bool:
    """Whether it has the same names along its top and its side, once it is rid of what is not the matrix."""
    if len(table) > table.codes.shape[1] + 2 * _TOP_ROWS:
        return False
    return _find_square(_trimmed(table)[0]) is not None


def _trimmed(table: Table) -> tuple[Table, list[str]]:
    """Without a row of units, a counter of the rows and columns of notes, if that leaves a square with names.

    It also says what was left out.
    """
    if table.overflow or len(table) < 3 or table.codes.shape[1] < 3 or _find_square(table):
        return table, []
    top = int(np.argmax(table.lengths[:_TOP_ROWS] >= table.usual_width() - 1))
    units = [top + 1] if top + 1 < len(table) and holds_units(table, top + 1) else []
    rest = table.take(np.delete(np.arange(len(table)), units)) if units else table
    extra = _extra_columns(rest, top)
    if extra:
        rest = rest.with_columns([place for place in range(rest.codes.shape[1]) if place not in extra])
    if rest is table or not _find_square(rest):
        return table, []
    return rest, [f"line {table.lines[row]}" for row in units] + [f"column {place + 1}" for place in extra]


def _extra_columns(table: Table, top: int) -> list[int]:
    """A counter before the names of the rows, and text after them."""
    body = table.take(slice(top + 1, None))
    if not len(body):
        return []
    side = _side(body)
    has_counter = counts_up(side)
    is_text = np.all(body.types(np.s_[-_TOP_ROWS:]) != NUMBER, axis=0) & np.any(body.codes > 0, axis=0)
    texts = [place for place in np.flatnonzero(is_text).tolist() if place > has_counter]
    notes = [place for place in texts if table.cell(top, place) not in side]
    most_notes = table.codes.shape[1] - 3  # The names and two columns of numbers must be left.
    return ([0] if has_counter else []) + notes[:most_notes]


def _find_square(table: Table) -> tuple[int, list[str]] | None:
    """The place and names of a row whose names recur down the side below it: the surest sign of a matrix."""
    if len(table) > table.codes.shape[1] + 2 * _TOP_ROWS:
        return None
    last, side = int(np.flatnonzero(_holds_data(table)).max(initial=0)), list(map(in_plain_digits, _side(table)))
    for i in range(min(len(table), _TOP_ROWS)):
        if in_plain_digits(table.cell(i, 1)) not in side[i + 1 :]:
            continue
        top = table.cells(i)
        for names in (top[1:], top):  # R leaves out the corner.
            rows = slice(i + 1, i + 1 + len(names))
            if (
                len(names) < 2
                or not i < last <= i + len(names)
                or sorted(map(in_plain_digits, names)) != sorted(side[rows])
            ):
                continue
            if names is top:
                is_header = table.lengths[rows].max() > len(top)
            else:  # A symmetric matrix repeats its first row down its side too.
                is_header = not is_number(top[0]) or (top[0] == "0" and len(names) > 2 and counts_up(names))
            lists_neighbours = table.cell(i + 1, 1) in side and not is_value(table.cell(i + 1, 1))
            if is_header and not lists_neighbours:
                return i, names
    return None


def _layout(table: Table, header: bool | None, square: bool) -> _Layout:
    if header is not False and (found := _find_square(table)):
        i, names = found
        body = skipped(table, i, i + 1 + len(names)).take(slice(1, None))
        if table.cell(i, 0) == "0" and table.lengths[i] > len(names):
            warn(
                f"Line {table.lines[i]} and the first column count the states, and were taken for names. "
                "See --no-header."
            )
        return _Layout(Row(table.lines[i], names), body, named=True)

    above, body = _numeric_rows(table)
    if header is False:
        above = None
    elif above is None and len(body) > 1 and (header or _is_numeric_header(body, square)):
        above, body = Row(body.lines[0], body.cells(0)), body.take(slice(1, None))
    width, side = int(body.lengths.max()), _side(body)
    words = len(side) - sum(map(is_value, side))
    named = 2 * words > len(side) or (above is not None and not above.cells[0])
    if square and above is not None and 2 * len(set(above.cells[1:]) & set(side)) > max(len(side), len(above.cells)):
        named = True
    elif square and width == len(body) + 1:
        named = named or words > 0 or counts_up(side) or above is not None
    if above is None:
        return _Layout(None if named or header is False else _commented_names(table, width), body, named)
    has_corner = named and (not above.cells[0] or len(above.cells) >= width)
    names = above.cells[1:] if has_corner else above.cells
    is_title = len(names) != width - named and bool(above.cells[0])
    return _Layout(None if is_title else Row(above.line, names), body, named)


def _commented_names(table: Table, width: int) -> Row | None:
    """numpy.savetxt writes its header as a comment. Between spaces, a sentence may have as many words by chance."""
    comment = table.comment
    if comment is None or not len(set(comment.cells) - {""}) == len(comment.cells) == width > 1:
        return None
    shapes = {re.sub(r"\d+", "0", cell) if len(cell) > 1 else "" for cell in comment.cells}
    if table.delimiter == " ":
        return comment if len(shapes) == 1 else None
    return comment if not any(cell.count(" ") > 1 for cell in comment.cells) else None


def _numeric_rows(table: Table) -> tuple[Row | None, Table]:
    """The rows of numbers, and the row of text above them if it is wide enough for a header."""
    holds_data = _holds_data(table)
    data = np.flatnonzero(holds_data)
    if not data.size:
        raise InputError(
            f"No row of numbers was found; line {table.lines[0]} begins {table.cell(0, 0)[:40]!r}. If the cells are "
            "split wrongly, give --delimiter. If this is not a matrix, give --kind."
        )
    width = int(np.median(table.lengths[data[len(data) // 2 :]]))
    while len(data) > 1 and data[0] < _TOP_ROWS and _is_title(table, data[0], width, holds_data):
        data = data[1:]
    start = int(data[0])
    if start == 0 or table.lengths[start - 1] < max(2, width - 1):
        return None, skipped(table, start, data[-1] + 1)
    return Row(table.lines[start - 1], table.cells(start - 1)), skipped(table, start - 1, data[-1] + 1).take(
        slice(1, None)
    )


def _is_title(table: Table, row: int, width: int, holds_data: Host) -> bool:
    """Such as "Run 7" or "Year,2024", although they end in a number."""
    first, length = table.cell(row, 0), table.lengths[row]
    if not first or is_number(first):
        return False
    return not holds_data[row + 1] or (length != width and (is_value(table.cell(row + 1, 0)) or length <= 2 < width))


def _is_numeric_header(body: Table, square: bool) -> bool:
    top, side = body.cells(0), _side(body)[1:]
    is_named_alike = 2 * len(set(top[1:]) & set(side)) > max(len(side), len(top))
    if not is_number(top[0]) and (not top[0] or all(map(is_number, side)) or is_named_alike or are_years(top[1:])):
        return len(set(top)) == len(top) and not any(re.search("[.,/%]", cell) for cell in top[1:])
    return square and len(top) == len(side) and (counts_up(top) or not all(map(is_number, top)))


def _names_first(table: Table) -> Table:
    """Move a column of words to the front if the rows have no names there, and leave out any other."""
    width = min(int(table.lengths[-1]), table.codes.shape[1])
    wide = np.flatnonzero(table.lengths == width)
    words = np.flatnonzero(np.all(table.types(np.s_[wide[1:][-_TOP_ROWS:], :width]) == WORD, axis=0)).tolist()
    if len(wide) < 3 or words in ([], [0]) or len(words) > width - 2:
        return table
    if len(words) > 1:
        warn(f"Column {words[1] + 1} holds no numbers, and was left out.")
    order = words[:1] + [j for j in range(width) if j not in words]
    codes, values = table.codes.copy(), table.values.copy()
    codes[wide] = 0
    codes[wide, : len(order)], values[wide, : len(order)] = table.codes[wide][:, order], table.values[wide][:, order]
    return replace(table, codes=codes, values=values).with_columns(slice(None))


def _labelled(table: Table, options: Options, *, square: bool) -> Labelled:
    """Names may be numbers too, where a blank corner, a repeat or a count from 0 or 1 shows what they are."""
    if square and len(table) > _MOST_ROWS:
        check_square((len(table), table.usual_width()))
    if table.overflow:
        _refuse_ragged(table, table.usual_width())
    table, left_out = _trimmed(table) if square else (table, [])
    if left_out:
        warn(f"Units, row numbers or notes were left out: {some(left_out)}.")
    header, body, named = _layout(_names_first(table), options.header, square)
    count = len(header.cells) if header else int(body.lengths.max()) - named
    if header and "" in header.cells:
        raise InputError(f"Line {header.line}: a column has no name, and the others do. Give it one.")
    if named and (is_nameless := body.codes[:, 0] == 0).any():
        raise InputError(f"Line {body.lines[is_nameless.argmax()]} has no name, and the other rows do. Give it one.")
    if named and np.any(body.codes[:, 0] == REAL):
        raise NeedsSpelling
    values = _values(body, named, count, options)
    return without_margins(
        Labelled(values, tuple(_side(body)) if named else None, tuple(header.cells) if header else None)
    )


def _refuse_ragged(body: Table, width: int) -> None:
    for row in np.flatnonzero(body.lengths != width)[:1]:
        raise InputError(
            f"Line {body.lines[row]} has {body.lengths[row]} cells, and {width} were expected. Complete it or, if "
            "blank cells mean 0, give --fill-blanks."
        )


def _values(body: Table, named: int, count: int, options: Options) -> Host:
    lengths, width = body.lengths, count + named
    usual = int(np.median(lengths))
    if lengths.max() > width or (body.delimiter == " " and lengths.min() < width) or width > body.codes.shape[1]:
        _refuse_ragged(body, min(usual, width) if width <= body.codes.shape[1] else width)
    values = body.numbers(slice(named, width), options.decimal)
    is_blank = body.codes[:, named:width] == 0
    if options.fill_blanks or not is_blank.any():
        return values
    row, column = np.argwhere(is_blank)[0]
    place = f"line {body.lines[row]}, column {column + named + 1}"
    # Rows that are complete without their blanks show what the blanks mean.
    with np.errstate(all="ignore"):
        is_complete = np.allclose(values.sum(axis=1), 1, atol=1e-3, rtol=0)
    if not is_complete:
        if usual < width and 2 * np.sum(lengths == usual) > len(body):
            _refuse_ragged(body, usual)
        raise InputError(f"{place.capitalize()} is blank. Fill it in or, if blank cells mean 0, give --fill-blanks.")
    warn(f"Blank cells were read as 0, with which every row sums to 1. The first is at {place}.")
    return values
