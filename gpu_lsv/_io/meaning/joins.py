"""Files that were joined end to end, each with its own headings."""

from dataclasses import replace

import numpy as np

from ..._arrays import Host
from ..._errors import InputError, warn
from ..._threads import ignoring_warnings
from ..options import Options
from ..table import BLANK, WORD, Table
from .columns import Column
from .headings import FIRST_STATES, is_heading
from .hints import hinted_role, in_any_capitals
from .labels import are_years
from .patterns import ENOUGH_ROWS

# Titles, headings and units take so many rows at most.
_TOP_ROWS = 8
# A row that makes up a larger share of the table is data, whatever it looks like.
_MOST_COPIES = 1 / 3


def without_repeated_headings(table: Table, options: Options) -> Table:
    """Later copies of the headings, and of the titles and units around them, become joins."""
    if options.header is False:
        return table
    copies = {row: found for row in range(min(len(table), _TOP_ROWS)) if (found := _copies(table, row)).size}
    for row, found in copies.items():
        beside = [each for other, each in copies.items() if np.array_equal(each - other, found - row)]
        is_kept = np.ones(len(table), bool)
        is_kept[np.concatenate(beside)] = False
        if not is_kept[: row + 1].all():  # It is a copy itself, or stands below one.
            continue
        single = replace(table.take(is_kept), joins=np.union1d(table.joins, table.lines[found]))
        if _heads(single, row, found, options):
            if not any(map(hinted_role, table.cells(row, 100))):
                warn(f"Line {table.lines[found[0]]} repeats the header, so a new file was taken to begin there.")
            return single
    return table


def _copies(table: Table, row: int) -> Host:
    """The later rows that are the same as this one, if only they have its first word, its blank corner or its year."""
    cells, none = table.cells(row, 100), np.zeros(0, int)
    marks = np.flatnonzero(np.isin(table.types(np.s_[row, : len(cells)]), (WORD, BLANK)))
    if marks.size and cells[0].lower() not in FIRST_STATES:
        # In a single column, a word in other capitals is another state.
        codes = table.words.known(in_any_capitals([cells[marks[0]]])) if len(cells) > 1 else []
        is_same = np.isin(table.codes[row + 1 :, marks[0]], [table.codes[row, marks[0]], *codes])
    elif are_years(cells):
        is_same = Column(table, 0, None).values[row + 1 :] == float(cells[0])
    else:
        return none
    same = row + 1 + np.flatnonzero(is_same)
    if not 0 < len(same) <= _MOST_COPIES * len(table):
        return none
    heading = str(cells).lower()
    return same if all(str(table.cells(int(other), 100)).lower() == heading for other in same) else none


def _heads(table: Table, row: int, copies: Host, options: Options) -> bool:
    """In a single column of words, the first state recurs too. There only a known word or a flag tells a heading."""
    below = Column(table.take(slice(row + 1, None)), 0, None)
    is_told = options.header or options.state == table.cell(row, 0) or hinted_role(table.cell(row, 0)) == "state"
    if table.usual_width() == 1 and not is_told and not below.is_numeric:
        if row == 0 and _is_unlike_a_state(below, copies):
            raise InputError(
                f"{table.cell(0, 0)[:30]!r} is its first line, and is rarer than any other state. If it heads files "
                "that were joined, give --header; if it is a state, --no-header."
            )
        return False
    with ignoring_warnings(message="Line "):  # The headings are found again, and warned of then.
        return is_heading(table, row, options)


def _is_unlike_a_state(others: Column, copies: Host) -> bool:
    """It is rarer than each of the others, and never lasts as those do."""
    if len(others) < ENOUGH_ROWS * (len(copies) + 1):
        return False
    counts = np.bincount(others.levels.codes)
    others_last = np.mean(np.diff(others.levels.codes) == 0) > _MOST_COPIES
    is_rarest, never_lasts = len(copies) < counts.min(), np.all(np.diff(copies, prepend=0) > 1)
    return bool(is_rarest and never_lasts and (others_last or ENOUGH_ROWS * len(copies) < counts.mean()))
