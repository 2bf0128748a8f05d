"""Decides whether a table is a matrix or a list, and has it read."""

import re

import numpy as np

from ..._errors import InputError, some, warn
from ..._input.objects import Chain
from ..._input.trajectories import missing_names
from ..._text import plural
from ..content import Edges, Runs
from ..numbers import is_number, is_value
from ..options import Options
from ..table import NUMBER, Table
from .columns import SAMPLE_ROWS, Column, is_gap
from .edges import edges_of
from .headings import Listing, hinted_role, listing_of, warn_of_skipped
from .matrix import find_square, square_matrix, two_mode_matrix
from .patterns import refuse_doubt
from .roles import Roles, roles_of
from .runs import is_ragged, runs_in_rows, runs_of_column, runs_of_grid, runs_of_paths

# A list has no more columns than this. Beyond it, a table is a matrix or a grid of runs.
_WIDEST_LIST = 200
# Words in a larger share of the rows are states like the others.
_FEW_WORDS = 0.1


def meaning_of(table: Table, options: Options) -> Chain | Edges | Runs:
    wanted = options.implied_kind
    if wanted == "matrix" or (wanted is None and not options.columns and _is_surely_matrix(table, options)):
        return square_matrix(table, options)
    if wanted in (None, "trajectory") and not options.columns and _has_runs_in_rows(table, wanted, options):
        return runs_in_rows(table)
    if len(table) == 1 and wanted is None and not is_number(table.cell(0, 0)):
        raise InputError("It has only one row, which looks like headings. If that is an edge, give --kind edges.")
    is_listed = table.usual_width() <= _WIDEST_LIST or wanted in ("edges", "trajectory") or options.columns
    if not is_listed or (wanted == "two-mode" and not _lists_pairs(table, options)):
        return two_mode_matrix(table, options) if wanted == "two-mode" else square_matrix(table, options)
    if wanted is None and not options.columns:
        _refuse_misplaced_names(table)
    listing = listing_of(table, options)
    if wanted is None and not options.columns and _is_square_of_numbers(listing):
        return square_matrix(table, options)
    roles = roles_of(listing, options)
    if roles.kind is None:
        return _without_roles(table, listing, roles, options)
    if wanted is None and roles.kind == "edges" and not listing.has_headings:
        _refuse_small_matrix(listing)
        _refuse_decimal_commas(listing)
    warn_of_skipped(table, listing)
    for role in roles.given.keys() & {"source", "target", "state"}:
        _warn_of_words_among_numbers(roles.given[role], options)
    if roles.kind == "edges":
        return edges_of(listing, roles, options)
    return runs_of_paths(roles, options) if roles["path"] else runs_of_column(listing, roles)


def _refuse_misplaced_names(table: Table) -> None:
    """A square table in which a column repeats the headings of the others is a matrix, and no list."""
    width, body = table.usual_width(), table.take(slice(1, None))
    if len(table) != width or not Column(body, 0, None).is_numeric:
        return
    headings = [table.cell(0, place) for place in range(width)]
    for place in range(1, min(width, body.codes.shape[1])):
        column, others = Column(body, place, headings[place]), headings[:place] + headings[place + 1 :]
        if not column.is_numeric and column.never_repeats and column.distinct == set(others):
            raise InputError(
                f"It looks like a matrix with the names of its rows in {column}. Make that the first column."
            )


def _warn_of_words_among_numbers(column: Column, options: Options) -> None:
    """A row of units, or a slip, would become a state."""
    spelled = np.flatnonzero(column.body.codes[:, column.place] > 0) if column.is_numeric else np.zeros(0, int)
    odd = spelled[column.body.types(np.s_[spelled, column.place]) != NUMBER]
    known = missing_names(options.missing)
    for row in odd[:SAMPLE_ROWS].tolist() if len(odd) < max(2, _FEW_WORDS * len(column)) else []:
        text = column.body.cell(row, column.place)
        if not is_gap(text) and text not in known:
            warn(f"Line {column.body.lines[row]}: {text[:30]!r}, among numbers, was read as a state. See --missing.")
            return


def _without_roles(table: Table, listing: Listing, roles: Roles, options: Options) -> Chain | Runs:
    wanted, columns = options.implied_kind, listing.columns
    if wanted == "trajectory" or (wanted is None and options.id is not None):
        warn_of_skipped(table, listing)
        return runs_of_grid(listing, roles)
    # Up to two columns of words may stand beside a matrix: its names, and notes.
    is_mostly_numbers = sum(not column.is_numeric for column in columns) <= 2
    if wanted is None and not options.columns and is_mostly_numbers and _is_about_square(listing):
        return square_matrix(table, options)
    raise InputError(
        f"It is not clear what its {plural(len(columns), 'column')} hold: {some([str(each) for each in columns])}. "
        "For edges give --source and --target, and for one column of states --state. For a run in each row or "
        "column give --kind trajectory, and for a rectangular matrix --kind two-mode. See also --delimiter."
    )


def _is_about_square(listing: Listing) -> bool:
    return len(listing.body) <= 2 * len(listing.columns)


def _is_surely_matrix(table: Table, options: Options) -> bool:
    return (options.header is not False and find_square(table) is not None) or options.fill_blanks


def _has_runs_in_rows(table: Table, wanted: str | None, options: Options) -> bool:
    """A single line in which something recurs, or rows of many lengths that hold no fractions and no blanks."""
    if len(table) == 1:
        cells = table.cells(0, SAMPLE_ROWS)
        # A line of names in which none recurs is a header that lost its table.
        return (wanted is not None or len(set(cells)) < len(cells)) and len(cells) > 1
    if options.header or not (is_ragged(table) or (wanted and len(table) <= table.usual_width())):
        return False
    rows = [table.cells(row, 100) for row in range(min(len(table), 100))]
    is_heading = not set(rows[0]) & {cell for row in rows[1:] for cell in row} and len(set(rows[0])) == len(rows[0])
    if is_heading and options.header is None and not (is_ragged(table) and len(rows[0]) < table.lengths.max()):
        return False
    if wanted:
        return True
    is_triangle = np.array_equal(np.sort(table.lengths), np.arange(len(table)) + table.lengths.min())
    if is_triangle or any(not cell or re.search(r"\d[.,/]\d*[1-9]|%", cell) for row in rows for cell in row):
        return False
    if len({row[0] for row in rows}) == len(rows) and all(len(set(row[1:])) == len(row) - 1 for row in rows):
        raise InputError(
            "Its lines could be runs, or each a node with its neighbours. For runs give --kind trajectory. "
            "Adjacency lists are not read: save the graph as an edge list."
        )
    return True


def _lists_pairs(table: Table, options: Options) -> bool:
    """Two-mode data are a list if they have headings for a source and a target, or names in their second column."""
    roles = {hinted_role(cell) for row in range(min(len(table), 20)) for cell in table.cells(row, 20)}
    return bool(options.columns) or {"source", "target"} <= roles or not is_value(table.cell(len(table) - 1, 1))


def _is_square_of_numbers(listing: Listing) -> bool:
    """As many rows as columns of numbers, beside what may be a column of names."""
    (side, *others), count = listing.columns, len(listing.body)
    if not others or not all(column.is_numeric or not column.distinct for column in others):
        return False
    hints = [hinted_role(column.heading) for column in listing.columns]
    if {"source", "target"} <= set(hints) or "state" in hints[1:]:
        return False
    # A header or totals add a row. Three columns are too few for that to tell a matrix from a list.
    is_wide = len(listing.columns) > 3
    if not side.is_numeric or side.heading == "":
        return (count == len(others) and side.never_repeats) or (is_wide and count <= len(others) + 2)
    if not others[0].is_whole:
        return _is_about_square(listing)
    if count == len(listing.columns) and not is_wide and side.is_whole and not listing.has_headings:
        warn(f"It was read as a {count} × {count} matrix. If it lists {count} edges, give --kind edges.")
    return count == len(listing.columns) or (is_wide and abs(count - len(listing.columns)) == 1)


def _refuse_small_matrix(listing: Listing) -> None:
    body, columns = listing.body, listing.columns
    counted = [[str(j + first) for j in range(len(columns))] for first in (0, 1)]
    is_headed = len(body) == len(columns) + 1 and body.cells(0) in counted
    is_indexed = len(body) == len(columns) - 1 > 1 and columns[0].counts_rows and columns[1].is_numeric
    is_binary = len(body) > 4 and len(columns) == 3 and all(set(column.texts[1:]) <= {"0", "1"} for column in columns)
    if is_headed or is_indexed or is_binary:
        raise InputError(
            f"From line {body.lines[0]} on, it could be a list of edges or a small matrix. Say which with "
            "--kind edges, --kind matrix or --kind two-mode."
        )


def _refuse_decimal_commas(listing: Listing) -> None:
    first, second, *others = listing.columns
    if listing.body.delimiter == "," and not others and second.distinct == {"0"} and not first.never_repeats:
        refuse_doubt("edges that all end at 0, or one column with decimal commas", "--kind edges or --delimiter ';'")
