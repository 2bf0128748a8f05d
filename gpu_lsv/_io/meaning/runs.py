"""A table as trajectories: a long table, paths, or one run in each row or in each column."""

import re
from collections.abc import Callable

import numpy as np

from ..._arrays import Host
from ..._errors import InputError, some, warn
from ..._input.trajectories import Steps
from ..content import Runs
from ..options import Options
from ..table import Row, Table, Words
from .columns import Names, is_gap, names_of
from .edges import weights_of
from .headings import Listing, hinted_role
from .roles import Roles
from .times import in_order

_FRACTION = re.compile(r"-?\d*[.,]\d+([eE].*)?|-?\d+[eE]-\d+")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def runs_of_column(listing: Listing, roles: Roles) -> Runs:
    """One state in each row."""
    body, state, one, time = listing.body, roles.given["state"], roles["id"], roles["time"]
    _refuse_wider_rows(listing)
    if one is not None and (is_blank := body.codes[:, one.place] == 0).any():
        raise InputError(f"Line {one.first_line(is_blank)} has no id in {one}. Fill it in.")
    order, breaks = in_order(None if one is None else one.names.codes, time)
    starts = np.flatnonzero(breaks) + 1 if breaks is not None else np.zeros(0, int)
    if one is None and time is None:
        starts = np.union1d(starts, _after_empty_lines(body))
    if roles["index"] and not one and not time and roles.given["index"].is_numeric:
        starts = np.union1d(starts, np.flatnonzero(roles.given["index"].values == 0))  # frames that were joined
    _warn_of_unused(listing, roles)
    names = state.names
    steps = _steps(names._replace(codes=names.codes[order]), starts, lambda j: int(body.lines[order][j]))
    return Runs(steps, roles.remarks("state", "id", "time"), body.lines[order])


def _refuse_wider_rows(listing: Listing) -> None:
    is_wider = listing.body.lengths > len(listing.columns)
    if is_wider.any():
        row = int(is_wider.argmax())
        raise InputError(
            f"Line {listing.body.lines[row]} has {listing.body.lengths[row]} cells, and {len(listing.columns)} were "
            "expected. Correct it, or see --delimiter."
        )


def _warn_of_unused(listing: Listing, roles: Roles) -> None:
    """A column without a heading could be another run, and a second column of states could be the one meant."""
    time = roles["time"]
    if time and hinted_role(roles.given["state"].heading) != "state" and not roles["id"] and time.place == 0:
        warn(f"The first column, {time}, was taken for the time, and {roles['state']} for the states.")
    elif len(listing.columns) > 1 and not roles["id"] and not roles["index"]:
        warn(f"Only the column {roles['state']} was read as states.")


def _after_empty_lines(body: Table) -> Host:
    """The rows that begin a run. In a file that is double spaced, only a wider space does."""
    if not body.gaps.size:
        return np.zeros(0, int)
    rows, counts = np.unique(np.searchsorted(body.lines, body.gaps), return_counts=True)
    is_inside = (rows > 0) & (rows < len(body))
    rows, counts = rows[is_inside], counts[is_inside]
    return rows[counts > counts.min()] if 0 < len(rows) == len(body) - 1 else rows


def runs_of_paths(roles: Roles, options: Options) -> Runs:
    """Cells such as a>b>c, each a run that counts as often as its weight says."""
    path, weight = roles.given["path"], roles["weight"]
    rows = [Row(line, path.body.cell(row, path.place).split(">")) for row, line in enumerate(path.body.lines.tolist())]
    steps = _each_row(Table.of_rows(rows, Words()))
    if weight is not None:
        steps = steps._replace(weights=weights_of(weight, options))
    return Runs(steps, roles.remarks("path", "weight"))


def runs_in_rows(table: Table) -> Runs:
    return Runs(_each_row(table), ("one run in each row",))


def runs_of_grid(listing: Listing, roles: Roles) -> Runs:
    """A tall table has a run in each column, and a wide one in each row. With an id, each row is one."""
    one = roles["id"]
    body, places = listing.body, [column.place for column in roles.free]
    if not places:
        raise InputError("No column is left for the states. See --state.")
    if one is None and not roles["time"] and roles.free[0].never_repeats and len(places) > 1 and len(body) > 2:
        role = "time" if roles.free[0].is_numeric else "id"
        warn(f"The first column never repeats a value, so it was taken for the {role} and left out.")
        roles.give(role, roles.free[0])
        one, places = roles["id"], places[1:]
    grid = body.with_columns(places)
    if (one is not None and roles["time"]) or (one is not None and not one.never_repeats):
        raise InputError(
            f"Several columns could hold the states: {some([str(each) for each in roles.free])}. Name one with --state."
        )
    roles.free = []
    if one is not None or (len(body) <= len(places) and not roles["time"]):
        return Runs(_each_row(grid), ("one run in each row", *filter(None, roles.remarks("id"))))
    _refuse_wider_rows(listing)
    order, _ = in_order(None, roles["time"])
    grid = grid.take(order)
    names = names_of(grid.words, grid.codes.ravel("F"), grid.values.ravel("F"))
    steps = _steps(names, len(grid) * np.arange(1, len(places)), lambda j: int(grid.lines[j % len(grid)]))
    return Runs(steps, ("one run in each column", *filter(None, roles.remarks("time"))))


def is_ragged(table: Table) -> bool:
    """No length is that of most rows, and the rows do not merely narrow, as columns of unequal runs do."""
    lengths = table.lengths
    if lengths.max() <= 3:
        return False
    is_narrowing = len(table) > lengths.max() and np.all(np.diff(lengths) <= 0)
    return bool(2 * np.bincount(lengths).max() <= len(table) and not is_narrowing)


def _each_row(table: Table) -> Steps:
    stored = np.minimum(table.lengths, table.codes.shape[1])
    inside = np.arange(table.codes.shape[1]) < stored[:, None]
    codes, values = table.codes[inside], table.values[inside]
    if long_rows := np.flatnonzero(table.lengths > stored).tolist():
        rests = [table.overflow[int(table.lines[row])] for row in long_rows]
        places = np.repeat(np.cumsum(stored)[long_rows], list(map(len, rests)))
        codes, values = np.insert(codes, places, np.concatenate(rests)), np.insert(values, places, 0)
    ends = np.cumsum(table.lengths)
    return _steps(
        names_of(table.words, codes, values), ends[:-1], lambda j: int(table.lines[np.searchsorted(ends, j, "right")])
    )


def _steps(names: Names, starts: Host, line_of: Callable[[int], int]) -> Steps:
    """`starts` are those of the runs after the first."""
    for code, text in enumerate(names.texts):
        if _FRACTION.fullmatch(text[:100]):
            raise InputError(
                f"Line {line_of(int(np.argmax(names.codes == code)))}: {text!r} is not a state. "
                "A trajectory has a whole number or a name at every step; discretise it first. "
                "If this is not a trajectory, give --kind."
            )
    are_numbers = all(_INTEGER.fullmatch(text) or is_gap(text) for text in names.texts)
    states = [None if is_gap(text) else int(text) if are_numbers else text for text in names.texts]
    return Steps(states, names.codes, np.append(0, starts[starts > 0]).astype(int))
