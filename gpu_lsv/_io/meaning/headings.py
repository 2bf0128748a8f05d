"""Which row of a table holds its headings, if any does."""

import itertools
import re

import numpy as np

from ..._arrays import Host
from ..._errors import warn
from ..numbers import is_number, lenient_value
from ..options import Options
from ..table import NUMBER, WORD, Table
from .columns import FIRST_ROWS, Column
from .dates import is_date
from .hints import hinted_role, hinted_side
from .labels import are_years, counts_up
from .names import is_gap
from .patterns import LEAST_ROWS

TOP_ROWS = 20
"""Titles and a heading are looked for in so many rows."""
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


def is_heading(table: Table, row: int, options: Options) -> bool:
    """Whether `listing_of` would take this row for the headings. It may warn, as that does."""
    return heading_and_start(table, table.usual_width(), options)[0] == row


def recurs(table: Table, row: int, codes: Host) -> bool:
    """Whether a later row has one of these words."""
    return any(
        np.any(table.codes[row + 1 : stop] == code)
        for stop in (row + FIRST_ROWS, None)
        for code in np.ravel(codes)[:100]
    )


def heading_and_start(table: Table, width: int, options: Options) -> tuple[int | None, int]:
    """The row of headings, if there is one, and the first row of data."""
    first = int(np.argmax(table.lengths[: TOP_ROWS + 1] == width))
    if options.header is False:
        return None, first
    for row in range(min(len(table) - 1, TOP_ROWS)):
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


def column_below(table: Table, row: int, place: int) -> Column:
    return Column(table.take(slice(row + 1, None)), place, None)


def _has_known_headings(table: Table, row: int, options: Options) -> bool:
    """Headings that the user named, or a source and a target, or a state. They must not be states themselves."""
    cells = table.cells(row, 100)
    below = int(table.lengths[row + 1 : row + 1 + TOP_ROWS].max())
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
    if table.lengths[first - 1] != width - 1 or not column_below(table, first - 1, 0).is_counter:
        return False
    # A title over a ring of edges fits too, but a ring's targets do not repeat.
    cells = table.cells(first - 1, 100)
    is_named = not all(map(is_number, cells)) or are_years(cells) or (len(cells) > _LEAST_TIMES and counts_up(cells))
    return is_named and not column_below(table, first - 1, 1).never_repeats


def _has_words_over_numbers(table: Table, row: int, width: int) -> bool:
    """Or over dates, or paths."""
    if any(_is_over_dates_or_paths(table, row, place) for place in range(min(width, _DATED_COLUMNS))):
        return True
    words = np.flatnonzero(table.types(np.s_[row, :width]) == WORD).tolist()
    columns = (column_below(table, row, place) for place in words[:100])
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
    cell, next_rows = table.cell(row, place), Column(table.take(slice(row + 1, row + 1 + TOP_ROWS)), place, None)
    if is_date(cell) or ">" in cell or (place > 0 and (is_gap(cell) or is_number(cell))):
        return False
    if next_rows.holds_paths:
        return all(cell != part.strip() for path in column_below(table, row, place).texts for part in path.split(">"))
    return next_rows.holds_dates


def _is_size_line(table: Table, row: int) -> bool:
    """Such as "4 4 10" or "4 10" over ten edges among four nodes, which count from 0 or from 1."""
    cells, edges = table.cells(row, 4), len(table) - row - 1
    if len(cells) not in (2, 3) or cells[-1] != str(edges) or edges < LEAST_ROWS:
        return False
    sizes = [lenient_value(cell) for cell in cells[:-1]]
    highest = [column_below(table, row, place).values.max() for place in (0, 1)]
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
    return any(
        not column_below(table, row, place).type_counts[NUMBER] for place in range(min(len(cells), _DATED_COLUMNS))
    )


def _names_the_times(table: Table, row: int, options: Options) -> bool:
    """Such as "id, 0, 1, 2" or "firm, sector, 2020, 2021, 2022" over a run in each row."""
    cells = table.cells(row, 100)
    if len(table) > row + 1 and len(set(cells)) >= _LEAST_TIMES and all(map(is_date, cells[-_LEAST_TIMES:])):
        return not any(map(is_date, column_below(table, row, len(cells) - 1).texts))
    times = list(itertools.dropwhile(lambda cell: not is_number(cell), cells))
    if len(table) == row + 1 or len(times) < _LEAST_TIMES or not np.all(np.diff(list(map(lenient_value, times))) > 0):
        return False
    if not column_below(table, row, len(cells) - len(times)).type_counts[NUMBER]:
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
        names = np.union1d(*(column_below(table, row, place).distinct for place in (0, 1)))
        has_digits = [re.search(r"\d", "".join(table.cells(each, 2))) is not None for each in (row, row + 1, -1)]
        is_header = rows >= len(names) or any(map(hinted_role, cells)) or has_digits == [False, True, True]
    else:
        is_header = (
            rows >= _ENOUGH_ROWS and others_recur(column_below(table, row, 0)) and cells[0].lower() not in FIRST_STATES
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
        return not np.any(column_below(table, row, 0).values == 0)
    return bool(np.all(table.words.types(own) == WORD)) and not recurs(table, row, own)


def others_recur(below: Column) -> bool:
    """Whether hardly any of its names occurs only once."""
    return bool(np.mean(np.bincount(below.levels.codes) == 1) < _HARDLY_ANY)
