"""Where a list's rows begin and end, and what its columns are called."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Host
from ..._errors import InputError, warn
from ..._input.margins import TOTALS
from ..numbers import is_number, lenient_value
from ..options import Options
from ..table import NUMBER, WORD, Table, skipped
from .columns import FIRST_ROWS, Column
from .dates import is_date
from .hints import hinted_role, hinted_side
from .labels import are_years, counts_up
from .names import is_gap
from .patterns import ENOUGH_ROWS, LEAST_ROWS

# Titles and a heading are looked for in so many rows.
_TOP_ROWS = 20
# So many rows in which nearly every other name recurs make a name that does not recur a heading.
_ENOUGH_ROWS = 10
_HARDLY_ANY = 0.1
# So many rows of words may stand over a list as wide as they are: titles, and then the headings.
_MOST_TITLES = 5
# Dates and paths are looked for in so many columns.
_DATED_COLUMNS = 8
_LEAST_TIMES = 3
FIRST_STATES = ("start", "begin", "init", "initial", "(start)", "<s>")

# A column with a smaller share of words than this is one of numbers with slips.
_SLIPS = 0.02
_UNIT = re.compile(r"[-–—]|\[[^\]]*\]|\([^)]*\)")


class Listing(NamedTuple):
    body: Table
    columns: list[Column]
    has_headings: bool


def listing_of(table: Table, options: Options) -> Listing:
    """The table as a list, without its titles and footnotes."""
    width = table.usual_width()
    stop = _end(table, width)
    row, start = _heading_and_start(table.take(slice(stop)), width, options)
    body = table.take(slice(start, stop))
    if not len(body):
        raise InputError("There is nothing below its heading.")
    given = table.cells(row) if row is not None else _commented_headings(table, width, options)
    if row is not None and width > 1:
        body = _without_units(body)
    headings = [None] * width if given is None else _one_for_each_column(given, body)
    columns = [Column(body, j, heading) for j, heading in enumerate(headings[: table.codes.shape[1]])]
    return Listing(body, columns, given is not None)


def is_heading(table: Table, row: int, options: Options) -> bool:
    """Whether `listing_of` would take this row for the headings. It may warn, as that does."""
    return _heading_and_start(table, table.usual_width(), options)[0] == row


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
    columns = [_below(table, row, place) for place in np.flatnonzero(types == WORD).tolist()]
    if any(column.is_numeric for column in columns):
        return True
    return len(columns) > 1 and len(table) > ENOUGH_ROWS and all(map(_others_recur, columns))


def recurs(table: Table, row: int, codes: Host) -> bool:
    """Whether a later row has one of these words."""
    return any(
        np.any(table.codes[row + 1 : stop] == code)
        for stop in (row + FIRST_ROWS, None)
        for code in np.ravel(codes)[:100]
    )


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
    while stop > max(1, len(table) - _TOP_ROWS) and _is_footnote(table, stop - 1, width):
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


def _heading_and_start(table: Table, width: int, options: Options) -> tuple[int | None, int]:
    """The row of headings, if there is one, and the first row of data."""
    first = int(np.argmax(table.lengths[: _TOP_ROWS + 1] == width))
    if options.header is False:
        return None, first
    for row in range(min(len(table) - 1, _TOP_ROWS)):
        if _has_known_headings(table, row, options):
            return row, row + 1
        if table.lengths[row] == width and table.types(np.s_[row, :1])[0] == WORD and _begins_like_data(table, row):
            break
    if first > 0 and _is_short_heading(table, first, width):
        return first - 1, first
    if (longest := _long_heading(table, first)) is not None:
        return longest, longest + 1
    if options.header:
        return first, first + 1
    start = _after_words(table, first, width)
    if start > first:
        return (start - 1 if table.lengths[start - 1] == width else None), start
    if _is_size_line(table, first):
        return None, first + 1
    if _is_default_heading(table, first) or _names_the_times(table, first, options) or _never_recurs(table, first):
        return first, first + 1
    return None, first


def _after_words(table: Table, first: int, width: int) -> int:
    """The first row from `first` on that is like those below it."""
    has_blank_corner = width > 1 and table.codes[first, 0] == 0 and first + 1 < len(table)
    if has_blank_corner and np.all(table.codes[first + 1 :, 0] != 0):
        return first + 1
    start = first
    for row in range(first, min(first + _MOST_TITLES, len(table) - 1)):
        if start > first and _begins_like_data(table, row):  # A slip in it must be reported, not skipped.
            break
        if _has_words_over_numbers(table, row, width):
            start = row + 1
        elif table.lengths[row] == width:
            break
    return start


def _begins_like_data(table: Table, row: int) -> bool:
    """With a number, a path, or a word that recurs. A number's code depends on the parser, so it is not compared."""
    code = table.codes[row, 0]
    if table.types(np.s_[row, :1])[0] == NUMBER or ">" in table.cell(row, 0):
        return True
    return code > 0 and bool(np.any(table.codes[row + 1 :, :2] == code))


def _below(table: Table, row: int, place: int) -> Column:
    return Column(table.take(slice(row + 1, None)), place, None)


def _has_known_headings(table: Table, row: int, options: Options) -> bool:
    """Headings that the user named, or a source and a target, or a state. They must not be states themselves."""
    cells = table.cells(row, 100)
    below = int(table.lengths[row + 1 : row + 1 + _TOP_ROWS].max())
    if below > table.lengths[row] + 1 or (table.delimiter == " " and below < table.lengths[row]):
        return False
    named = [str(name).casefold() for name in options.columns.values() if not str(name).isdigit()]
    if named:
        return set(named) <= {cell.casefold() for cell in cells}
    roles = ["state" if hinted_role(cell) == "state" else hinted_side(cell) for cell in cells]
    is_plain = {"source", "target"} <= set(map(hinted_role, cells))
    if not ("state" in roles or {"source", "target"} <= set(roles)):
        return False
    hinted = table.codes[row, np.flatnonzero(list(map(bool, roles)))]
    # In a network of words, "to" may be a state as well as a heading.
    return not (all if is_plain else any)(recurs(table, row, code) for code in hinted)


def _long_heading(table: Table, first: int) -> int | None:
    """A row of headings over rows that mostly end in blanks, as runs of unequal lengths do."""
    if first == 0 or table.delimiter == " ":
        return None
    row = int(table.lengths[:first].argmax())
    cells = table.cells(row)
    if len(cells) < table.lengths.max() or len(cells) <= table.lengths[first] or len(set(cells)) < len(cells):
        return None
    words = table.codes[row, table.types(np.s_[row]) == WORD]
    is_named = are_years(cells[-3:]) or len(words) >= len(cells) - 1
    return row if is_named and not recurs(table, row, words) else None


def _is_short_heading(table: Table, first: int, width: int) -> bool:
    """R's write.table, and pandas' printing, put no heading over the row numbers."""
    if table.lengths[first - 1] != width - 1 or not _below(table, first - 1, 0).is_counter:
        return False
    # A title over a ring of edges fits too, but a ring's targets do not repeat.
    cells = table.cells(first - 1, 100)
    is_named = not all(map(is_number, cells)) or are_years(cells) or (len(cells) > _LEAST_TIMES and counts_up(cells))
    return is_named and not _below(table, first - 1, 1).never_repeats


def _has_words_over_numbers(table: Table, row: int, width: int) -> bool:
    """Or over dates, or paths."""
    if any(_is_over_dates_or_paths(table, row, place) for place in range(min(width, _DATED_COLUMNS))):
        return True
    words = np.flatnonzero(table.types(np.s_[row, :width]) == WORD).tolist()
    columns = (_below(table, row, place) for place in words[:100])
    return any(_holds_numbers(each) and not recurs(table, row, table.codes[row, each.place]) for each in columns)


def _holds_numbers(column: Column) -> bool:
    """But for further titles at its top, or rare slips."""
    words = column.type_counts[WORD]
    if not column.type_counts[NUMBER] or words > max(_MOST_TITLES, _SLIPS * len(column)):
        return False
    return words <= _SLIPS * len(column) or not np.any(
        column.body.words.types(column.codes[len(column) // 2 :]) == WORD
    )


def _is_over_dates_or_paths(table: Table, row: int, place: int) -> bool:
    if place >= table.codes.shape[1]:
        return False
    cell, next_rows = table.cell(row, place), Column(table.take(slice(row + 1, row + 1 + _TOP_ROWS)), place, None)
    if is_date(cell) or ">" in cell or (place > 0 and (is_gap(cell) or is_number(cell))):
        return False
    if next_rows.holds_paths:
        return all(cell != part.strip() for path in _below(table, row, place).texts for part in path.split(">"))
    return next_rows.holds_dates


def _is_size_line(table: Table, row: int) -> bool:
    """Such as "4 4 10" or "4 10" over ten edges among four nodes, which count from 0 or from 1."""
    cells, edges = table.cells(row, 4), len(table) - row - 1
    if len(cells) not in (2, 3) or cells[-1] != str(edges) or edges < LEAST_ROWS:
        return False
    sizes = [lenient_value(cell) for cell in cells[:-1]]
    highest = [_below(table, row, place).values.max() for place in (0, 1)]
    if len(sizes) == 1:
        return bool(sizes[0] - max(highest) in (0, 1) and edges > max(highest))
    if sizes[0] == sizes[1]:
        return bool(sizes[0] - max(highest) in (0, 1))
    return all(size - top in (0, 1) for size, top in zip(sizes, highest, strict=True))


def _is_default_heading(table: Table, row: int) -> bool:
    """pandas calls unnamed columns 0, 1, 2, and an unnamed series 0. Over or beside words, that is no data."""
    cells = table.cells(row, 100)
    if len(cells) > 2 and cells[-1] == "0" and len(table) > row + 1:
        index_names = table.codes[row, : len(cells) - 1]
        if np.all(table.words.types(index_names) == WORD) and not np.isin(index_names, table.codes[row + 1 :]).any():
            return True
    if cells != [str(j) for j in range(len(cells))] or len(table) == row + 1:
        return False
    return any(not _below(table, row, place).type_counts[NUMBER] for place in range(min(len(cells), _DATED_COLUMNS)))


def _names_the_times(table: Table, row: int, options: Options) -> bool:
    """Such as "id, 0, 1, 2" or "firm, sector, 2020, 2021, 2022" over a run in each row."""
    cells = table.cells(row, 100)
    if len(table) > row + 1 and len(set(cells)) >= _LEAST_TIMES and all(map(is_date, cells[-_LEAST_TIMES:])):
        return not any(map(is_date, _below(table, row, len(cells) - 1).texts))
    times = list(itertools.dropwhile(lambda cell: not is_number(cell), cells))
    if len(table) == row + 1 or len(times) < _LEAST_TIMES or not np.all(np.diff(list(map(lenient_value, times))) > 0):
        return False
    if not _below(table, row, len(cells) - len(times)).type_counts[NUMBER]:
        return True
    # Without a word before them, the numbers could be a first edge or run.
    is_wide = len(times) > _LEAST_TIMES and options.implied_kind == "trajectory"
    if len(times) == len(cells) and not is_wide and not (are_years(times) and len(times) > _LEAST_TIMES):
        return False
    if not (are_years(times) or counts_up(times)):
        return False
    warn(f"Line {table.lines[row]} was taken for a header. If it is data, give --no-header.")
    return True


def _never_recurs(table: Table, row: int) -> bool:
    """Whether the row's names are headings because they occur nowhere else, although the others recur."""
    cells, own = table.cells(row, 100), table.codes[row, : table.lengths[row]]
    if len(table) - row < 3 or not _are_unique(table, row, own):
        return False
    rows = len(table) - row - 1
    if len(cells) > 1:
        names = np.union1d(*(_below(table, row, place).distinct for place in (0, 1)))
        has_digits = [re.search(r"\d", "".join(table.cells(each, 2))) is not None for each in (row, row + 1, -1)]
        is_header = rows >= len(names) or any(map(hinted_role, cells)) or has_digits == [False, True, True]
    else:
        is_header = (
            rows >= _ENOUGH_ROWS and _others_recur(_below(table, row, 0)) and cells[0].lower() not in FIRST_STATES
        )
    is_numbered = len(cells) > 2 and all(re.search(r"\D\d+$", cell) for cell in cells[-3:])  # t1, t2, t3
    if is_header and not is_numbered:
        warn(f"Line {table.lines[row]} was taken for a header. If it is data, give --no-header.")
    elif not is_header and len(cells) == 1 and cells != ["0"]:
        warn(
            f"Line {table.lines[row]}: {cells[0][:30]!r} never recurs, and was read as a state. "
            "If it is a header, give --header."
        )
    return is_header


def _are_unique(table: Table, row: int, own: Host) -> bool:
    """Words that no later row has, or the 0 that pandas puts over an unnamed series."""
    if table.cells(row, 2) == ["0"]:
        return not np.any(_below(table, row, 0).values == 0)
    return bool(np.all(table.words.types(own) == WORD)) and not recurs(table, row, own)


def _others_recur(below: Column) -> bool:
    """Whether hardly any of its names occurs only once."""
    return bool(np.mean(np.bincount(below.levels.codes) == 1) < _HARDLY_ANY)
