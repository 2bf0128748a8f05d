"""Where a list's rows begin and end, and what its columns are called."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Host
from ..._errors import InputError, warn
from ..numbers import is_number, lenient_value
from ..options import Options
from ..table import NUMBER, WORD, Table, skipped
from .columns import SAMPLE_ROWS, Column, is_date, is_gap, names_of
from .labels import TOTALS, are_years, counts_up
from .patterns import LEAST_ROWS

# Titles and a heading are looked for in so many rows.
_TOP_ROWS = 20
# So many rows in which nearly every other name recurs make a name that does not recur a heading.
_ENOUGH_ROWS = 10
_HARDLY_ANY = 0.1
# So many rows of words may stand over a list as wide as they are: titles, and then the headings.
_MOST_TITLES = 5
# Dates and paths are looked for in so many columns.
_DATED_COLUMNS = 8
_FIRST_STATES = ("start", "begin", "init", "initial", "(start)", "<s>")

_UNIT = re.compile(r"[-–—]|\[[^\d\]]*\]|\([^\d)]*\)")

_OF_NODE = r"(node|state|station|vertex)?(id|name)?"
_SOURCES = "source|src|from|origin|tail|start|pre|prev|previous|sender|von|quelle|origen|origine"
_TARGETS = "target|dst|dest|destination|to|head|end|post|next|receiver|nach|ziel|destino|cible"
_CLOCKS = "t|time(step|stamp|point|[pnm]?s)?|step|frame|date(time)?|period|wave|zeit|datum|tiempo|fecha|temps"
_OWNERS = "subject|patient|user|customer|client|session|run|replica|walker|individual|person|traj|trajectory"
_HINTS = {
    "source": rf"({_SOURCES}){_OF_NODE}|(node|id|state|vertex)(1|a|from)",
    "target": rf"({_TARGETS}){_OF_NODE}|(node|id|state|vertex)(2|b|to)",
    "weight": r"weights?|counts?|value|prob|probability|rate|flow|n|freq|frequency|gewicht|anzahl|peso|poids",
    "state": r"states?|trajectory|traj|dtraj|label|cluster|microstate|zustand|estado|[eé]tat|stato",
    "time": rf"{_CLOCKS}|year|quarter|month|week|day|jahr",
    "id": rf"({_OWNERS})?id|subject|patient|run|replica",
}


def hinted_role(heading: str | None) -> str | None:
    word = re.sub(r"[\W_]", "", (heading or "")[:40].lower())
    return next((role for role, pattern in _HINTS.items() if re.fullmatch(pattern, word)), None)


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
    if row is not None and _holds_units(body):
        warn(f"Line {body.lines[0]} was taken for the units of the columns, and left out.")
        body = body.take(slice(1, None))
    headings = [None] * width if given is None else _one_for_each_column(given, body)
    columns = [Column(body, j, heading) for j, heading in enumerate(headings[: table.codes.shape[1]])]
    return Listing(body, columns, given is not None)


def _holds_units(body: Table) -> bool:
    """Whether the first row has nothing but dashes and bracketed words, which no later row has."""
    filled = [cell for cell in body.cells(0, 100) if cell]
    if len(body) < 2 or len(filled) < 2 or not all(map(_UNIT.fullmatch, filled)):
        return False
    return not np.isin(body.codes[1:], body.codes[0][body.codes[0] > 0]).any()


def _commented_headings(table: Table, width: int, options: Options) -> list[str] | None:
    """numpy.savetxt writes its header as a comment."""
    if table.comment is None or options.header is False or not len(table.comment.cells) == width > 1:
        return None
    return table.comment.cells if options.columns or any(map(hinted_role, table.comment.cells)) else None


def _one_for_each_column(headings: list[str], body: Table) -> Sequence[str | None]:
    """R leaves the column of row names without a heading."""
    lacking = body.usual_width() - len(headings)
    if lacking == 1 and not Column(body, 0, None).never_repeats:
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
    above = table.codes[max(row - SAMPLE_ROWS, 0) : row, :width]
    return 2 * int(np.isin(own, above).sum()) > len(own)


def _heading_and_start(table: Table, width: int, options: Options) -> tuple[int | None, int]:
    """The row of headings, if there is one, and the first row of data."""
    first = int(np.argmax(table.lengths[: _TOP_ROWS + 1] == width))
    if options.header is False:
        return None, first
    for row in range(min(len(table) - 1, _TOP_ROWS)):
        if _has_known_headings(table, row, options):
            return row, row + 1
    if first > 0 and _is_short_heading(table, first, width):
        return first - 1, first
    if options.header:
        return first, first + 1
    start = _after_words(table, first, width)
    if start > first:
        return (start - 1 if table.lengths[start - 1] == width else None), start
    if _is_size_line(table, first):
        return None, first + 1
    if _is_default_heading(table, first) or _names_the_times(table, first) or _never_recurs(table, first):
        return first, first + 1
    return None, first


def _after_words(table: Table, first: int, width: int) -> int:
    """The first row from `first` on that is like those below it."""
    has_blank_corner = width > 1 and table.codes[first, 0] == 0 and first + 1 < len(table)
    if has_blank_corner and np.all(table.codes[first + 1 : first + SAMPLE_ROWS, 0] != 0):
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
    cell, ends = table.cell(row, 0), range(min(2, table.codes.shape[1]))
    return ">" in cell or (cell != "" and any(cell in _below(table, row, place).texts for place in ends))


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
    roles = [hinted_role(cell) for cell in cells]
    if not ("state" in roles or {"source", "target"} <= set(roles)):
        return False
    hinted = [table.codes[row, j] for j, role in enumerate(roles) if role in ("state", "source", "target")]
    return not np.isin(hinted, table.codes[row + 1 : row + SAMPLE_ROWS]).any()


def _is_short_heading(table: Table, first: int, width: int) -> bool:
    """R's write.table, and pandas' printing, put no heading over the row numbers."""
    if table.lengths[first - 1] != width - 1 or not _below(table, first - 1, 0).counts_rows:
        return False
    # A title over a ring of edges fits too, but a ring's targets do not repeat.
    has_words = np.any(table.types(np.s_[first - 1, : width - 1]) != NUMBER)
    return bool(has_words) and not _below(table, first - 1, 1).never_repeats


def _has_words_over_numbers(table: Table, row: int, width: int) -> bool:
    """Or over dates, or paths."""
    later = slice(row + 1, row + SAMPLE_ROWS)
    own, below = table.types(np.s_[row, :width]), table.types(np.s_[later, :width])
    if any(_is_over_dates_or_paths(table, row, place) for place in range(min(width, _DATED_COLUMNS))):
        return True
    # More titles may follow, so a column is judged by its lower half.
    lower_half = below[len(below) // 2 :]
    is_numeric = np.all(lower_half != WORD, axis=0) & np.any(below == NUMBER, axis=0)
    recurs = np.isin(table.codes[row, :width], table.codes[later])
    return bool(np.any((own == WORD) & is_numeric & ~recurs))


def _is_over_dates_or_paths(table: Table, row: int, place: int) -> bool:
    if place >= table.codes.shape[1]:
        return False
    cell, below = table.cell(row, place), _below(table, row, place)
    if is_date(cell) or ">" in cell or (place > 0 and (is_gap(cell) or is_number(cell))):
        return False
    if below.holds_paths:
        return all(cell != part.strip() for path in below.texts for part in path.split(">"))
    return below.holds_dates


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
    has_words = np.all(table.types(np.s_[row + 1 : row + SAMPLE_ROWS, 0]) != NUMBER)
    return cells == [str(j) for j in range(len(cells))] and len(table) > row + 1 and bool(has_words)


def _names_the_times(table: Table, row: int) -> bool:
    """Such as "id, 0, 1, 2" or "firm, 2020, 2021, 2022" over a run in each row."""
    corner, *times = table.cells(row, 100)
    if len(table) == row + 1 or is_number(corner) or not (are_years(times) or (len(times) > 2 and counts_up(times))):
        return False
    warn(f"Line {table.lines[row]} was taken for a header. If it is data, give --no-header.")
    return True


def _never_recurs(table: Table, row: int) -> bool:
    """Whether the row's names are headings because they occur nowhere else, although the others recur."""
    cells, own = table.cells(row, 100), table.codes[row, : table.lengths[row]]
    if len(table) - row < 3 or not _are_unique(table, row, own):
        return False
    rows, names = len(table) - row - 1, len(table.words.texts) - len(cells) - 1
    if len(cells) > 1:
        is_heading = rows >= names or any(map(hinted_role, cells))
    else:
        is_heading = rows >= _ENOUGH_ROWS and _others_recur(table, row) and cells[0].lower() not in _FIRST_STATES
    if is_heading:
        warn(f"Line {table.lines[row]} was taken for a header. If it is data, give --no-header.")
    elif len(cells) == 1 and cells != ["0"]:
        warn(
            f"Line {table.lines[row]}: {cells[0][:30]!r} never recurs, and was read as a state. "
            "If it is a header, give --header."
        )
    return is_heading


def _are_unique(table: Table, row: int, own: Host) -> bool:
    """Words that no later row has, or the 0 that pandas puts over an unnamed series."""
    if table.cells(row, 2) == ["0"]:
        column = _below(table, row, 0)
        return not np.any(column.sample.values == 0) and not np.any(column.values == 0)
    is_later = (np.isin(own, table.codes[row + 1 : stop]).any() for stop in (row + SAMPLE_ROWS, None))
    return bool(np.all(table.words.types(own) == WORD)) and not any(is_later)


def _others_recur(table: Table, row: int) -> bool:
    """Whether hardly any later name occurs only once."""
    later = table.take(slice(row + 1, None))
    counts = np.bincount(names_of(table.words, later.codes.ravel("K"), later.values.ravel("K")).codes)
    return bool(np.mean(counts == 1) < _HARDLY_ANY)
