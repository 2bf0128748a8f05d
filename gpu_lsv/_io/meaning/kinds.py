"""Decides whether a table is a matrix or a list, and has it read."""

import re
from typing import NoReturn

import numpy as np

from ..._errors import InputError, some, warn
from ..._input.objects import Chain
from ..._text import plural
from ..content import Edges, Runs
from ..numbers import is_number, is_value
from ..options import Options
from ..table import Table
from .columns import Column
from .edges import edges_of, with_default_weights
from .ends import find_ends, find_weight
from .grids import is_ragged, looks_like_runs, runs_in_rows, runs_of_grid
from .hints import hinted_role
from .joins import without_repeated_headings
from .labels import counts_up
from .listing import Listing, listing_of, warn_of_skipped
from .matrix import is_named_square, square_matrix, two_mode_matrix
from .names import names_of
from .panels import find_id, find_panel, find_path, find_state, find_time
from .patterns import LEAST_ROWS, refuse_doubt
from .roles import Roles, by_flags, by_headings, find_index
from .runs import runs_of_column, runs_of_paths
from .spells import find_spells

# A list has no more columns than this. Beyond it, a table is a matrix or a grid of runs.
_WIDEST_LIST = 200


def meaning_of(table: Table, options: Options) -> Chain | Edges | Runs:
    wanted, table = options.implied_kind, with_default_weights(table)
    if options.has_bare_lag and _is_square(table):
        refuse_lag()
    if wanted == "matrix" or (options.leaves_kind_open and _is_surely_matrix(table, options)):
        return square_matrix(table, options)
    table = without_repeated_headings(table, options)
    if wanted in (None, "trajectory") and not options.columns and _has_runs_in_rows(table, wanted, options):
        return runs_in_rows(table, options)
    if len(table) == 1 and wanted is None and not is_number(table.cell(0, 0)):
        raise InputError("It has only one row, which looks like headings. If that is an edge, give --kind edges.")
    if wanted == "two-mode" and not _lists_pairs(table, options):
        return two_mode_matrix(table, options)
    if not options.leaves_kind_open:
        return _meaning_of_list(table, listing_of(table, options), options)
    if table.usual_width() > _WIDEST_LIST and is_value(table.cell(len(table) // 2, _WIDEST_LIST)):
        return square_matrix(table, options)
    _refuse_misplaced_names(table)
    listing = listing_of(table, options)
    return (
        square_matrix(table, options) if _is_square_of_numbers(listing) else _meaning_of_list(table, listing, options)
    )


def _is_surely_matrix(table: Table, options: Options) -> bool:
    return options.fill_blanks or (options.header is not False and is_named_square(table))


def _meaning_of_list(table: Table, listing: Listing, options: Options) -> Chain | Edges | Runs:
    roles = _roles_of(listing, options)
    if roles.kind is None:
        return _without_roles(table, listing, roles, options)
    if options.implied_kind is None and roles.kind == "edges" and not listing.has_headings:
        _refuse_small_matrix(listing)
        _refuse_decimal_commas(listing)
    warn_of_skipped(table, listing)
    if roles.kind == "edges":
        return edges_of(listing, roles, options)
    return runs_of_paths(roles, options) if roles["path"] else runs_of_column(listing, roles, options)


def _roles_of(listing: Listing, options: Options) -> Roles:
    """The user's flags come first. Headings then suggest roles, where the cells agree, and the cells give the rest."""
    roles, wanted = Roles(list(listing.columns)), options.implied_kind
    by_flags(roles, listing, options)
    if wanted in (None, "trajectory"):
        find_spells(roles)
        wanted = "trajectory" if roles["end"] else wanted
    by_headings(roles, options, wanted)
    find_index(roles)
    for find in (find_path, find_panel, find_time, find_state) if wanted in (None, "trajectory") else ():
        if roles.kind is None:
            find(roles, wanted)
    if roles.kind is None and not roles["end"] and not _holds_runs(roles, options):
        find_ends(roles, listing, wanted)
    if roles["state"]:
        _complete_runs(roles, options)
    elif roles.kind and not roles["weight"] and not options.is_unweighted:
        find_weight(roles, listing)
    if options.has_no_time:
        roles.drop_clock()
    return roles


def _holds_runs(roles: Roles, options: Options) -> bool:
    """Where no one column holds the states."""
    wanted = options.implied_kind
    return wanted == "trajectory" or (wanted is None and (options.id is not None or looks_like_runs(roles)))


def _complete_runs(roles: Roles, options: Options) -> None:
    if not options.has_no_id:
        find_panel(roles, "trajectory")
    find_time(roles, "trajectory")
    if not options.has_no_id:
        find_id(roles)
    for column in roles.hinted("duration"):
        if column.is_numeric and not roles["end"] and (options.kind == "rates" or not roles["time"]):
            roles.give("duration", column)


def refuse_lag() -> NoReturn:
    raise InputError(
        "It is square like a matrix, and --lag is for runs. If it was counted at that lag, add --kind matrix; if it "
        "holds runs, --kind trajectory."
    )


def _is_square(table: Table) -> bool:
    """With names, or numbers in about as many rows as columns."""
    width = table.usual_width()
    return is_named_square(table) or (
        width > 1 and abs(len(table) - width) <= 1 and is_number(table.cell(len(table) - 1, width - 1))
    )


def _refuse_misplaced_names(table: Table) -> None:
    """A square table in which a column repeats the headings of the others is a matrix, and no list."""
    width, body = table.usual_width(), table.take(slice(1, None))
    if len(table) != width or not Column(body, 0, None).is_numeric:
        return
    headings = [table.cell(0, place) for place in range(width)]
    for place in range(1, min(width, body.codes.shape[1])):
        column, others = Column(body, place, headings[place]), headings[:place] + headings[place + 1 :]
        if not column.is_numeric and column.never_repeats and set(column.texts) == set(others):
            raise InputError(
                f"It looks like a matrix with the names of its rows in {column}. Make that the first column."
            )


def _without_roles(table: Table, listing: Listing, roles: Roles, options: Options) -> Chain | Runs:
    columns = listing.columns
    if roles["end"]:
        raise InputError(f"It lists spells. Name the column of their states with --state: {some(roles.free)}.")
    if _holds_runs(roles, options):
        warn_of_skipped(table, listing)
        return runs_of_grid(listing, roles, options)
    # Up to two columns of words may stand beside a matrix: its names, and notes.
    is_mostly_numbers = sum(not column.is_numeric for column in columns) <= 2
    if options.leaves_kind_open and is_mostly_numbers and _is_about_square(listing):
        return square_matrix(table, options)
    raise InputError(
        f"It is not clear what its {plural(len(columns), 'column')} hold: {some([str(each) for each in columns])}. "
        "For edges give --source and --target, and for one column of states --state. For a run in each row or "
        "column give --kind trajectory, and for a rectangular matrix --kind two-mode. See also --delimiter."
    )


def _is_about_square(listing: Listing) -> bool:
    return len(listing.body) <= 2 * len(listing.columns) and not listing.body.joins.size


def _has_runs_in_rows(table: Table, wanted: str | None, options: Options) -> bool:
    """A single line in which something recurs, or rows of many lengths that hold no fractions and no blanks."""
    if len(table) == 1:
        cells = table.cells(0)
        # A line of names in which none recurs is a header that lost its table.
        return (wanted is not None or len(set(cells)) < len(cells)) and len(cells) > 1
    if options.header or not (is_ragged(table) or (wanted and _is_bare_and_wide(table))):
        return False
    rows = [table.cells(row, 100) for row in range(min(len(table), 100))]
    is_heading = not set(rows[0]) & {cell for row in rows[1:] for cell in row} and len(set(rows[0])) == len(rows[0])
    is_heading = is_heading or (len(rows[0]) > LEAST_ROWS and counts_up(rows[0]))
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


def _is_bare_and_wide(table: Table) -> bool:
    """At least as wide as it is tall, and without ids or covariates: its first column has states of the others."""
    first = Column(table, 0, None)
    if len(table) > table.usual_width() or (len(table) >= LEAST_ROWS and first.counts_rows):
        return False
    later = table.with_columns(slice(1, None)) if table.usual_width() > 1 else table
    states = names_of(later.words, later.codes.ravel("K"), later.values.ravel("K")).texts
    return len(first.distinct) == 1 or bool(table.overflow) or not set(first.names.texts).isdisjoint(states)


def _lists_pairs(table: Table, options: Options) -> bool:
    """Two-mode data are a list if they have headings for a source and a target, or names in their second column."""
    roles = {hinted_role(cell) for row in range(min(len(table), 20)) for cell in table.cells(row, 20)}
    return bool(options.columns) or {"source", "target"} <= roles or not is_value(table.cell(len(table) - 1, 1))


def _is_square_of_numbers(listing: Listing) -> bool:
    """As many rows as columns of numbers, beside what may be a column of names."""
    (side, *others), count = listing.columns, len(listing.body)
    if not others or not _is_about_square(listing):
        return False
    if not all(column.is_numeric or not len(column.distinct) for column in others):
        return False
    hints = [column.hint for column in listing.columns]
    if {"source", "target"} <= set(hints) or "state" in hints[1:]:
        return False
    # A header or totals add a row. Three columns are too few for that to tell a matrix from a list.
    is_wide = len(listing.columns) > 3
    if not side.is_numeric or side.heading == "":
        return (count == len(others) and side.never_repeats) or (is_wide and count <= len(others) + 2)
    if not others[0].is_whole:
        return True
    if count == len(listing.columns) and not is_wide and side.is_whole and not listing.has_headings:
        warn(f"It was read as a {count} × {count} matrix. If it lists {count} edges, give --kind edges.")
    return count == len(listing.columns) or (is_wide and abs(count - len(listing.columns)) == 1)


def _refuse_small_matrix(listing: Listing) -> None:
    body, columns = listing.body, listing.columns
    counted = [[str(j + first) for j in range(len(columns))] for first in (0, 1)]
    is_headed = len(body) == len(columns) + 1 and body.cells(0) in counted
    is_indexed = len(body) == len(columns) - 1 > 1 and columns[0].counts_rows and columns[1].is_numeric
    is_binary = len(body) > 4 and len(columns) == 3 and all(np.isin(each.values[1:], (0, 1)).all() for each in columns)
    if is_headed or is_indexed or is_binary:
        raise InputError(
            f"From line {body.lines[0]} on, it could be a list of edges or a small matrix. Say which with "
            "--kind edges, --kind matrix or --kind two-mode."
        )


def _refuse_decimal_commas(listing: Listing) -> None:
    first, second, *others = listing.columns
    if listing.body.delimiter == "," and not others and np.all(second.values == 0) and not first.never_repeats:
        refuse_doubt("edges that all end at 0, or one column with decimal commas", "--kind edges or --delimiter ';'")
