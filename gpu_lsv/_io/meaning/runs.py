"""A long table as trajectories: a state in each row, or a path."""

import re
from collections.abc import Callable

import numpy as np

from ..._arrays import Host
from ..._errors import InputError, some, warn
from ..._input.trajectories import State, Steps
from ..content import Runs
from ..options import Options
from ..table import Row, Table, Words
from .checks import check_left_out, check_names, check_states
from .columns import Column
from .dates import TICK_TOLERANCE
from .edges import weights_of
from .listing import Listing
from .names import Names, is_gap, names_of
from .patterns import runs_of
from .roles import Roles
from .spells import stays_and_breaks
from .times import Ordering, in_order, skips, time_order, warn_of_uneven

_FRACTION = re.compile(r"-?\d*[.,]\d+([eE].*)?|-?\d+[eE]-\d+")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def runs_of_column(listing: Listing, roles: Roles, options: Options) -> Runs:
    """One state in each row."""
    state, weight = roles.given["state"], roles["weight"]
    refuse_wider_rows(listing)
    ordering = in_order(_run_of_each_row(listing.body, roles), roles.clock, may_restart=roles["id"] is None)
    lines, names = listing.body.lines[ordering.rows], state.names
    steps = steps_of_names(names._replace(codes=names.codes[ordering.rows]), np.zeros(0, int), lambda j: int(lines[j]))
    check_names(listing, [state], options)
    check_states(steps, is_asked_for=options.implied_kind is not None)
    check_left_out(roles, ordering, options)
    if roles["time"] and not roles["id"] and state.hint != "state" and not options.columns:
        warn(f"The states were taken from {state}, and their time from {some(roles.clock)}. See --state and --time.")
    stays, is_broken = _stays_and_breaks(ordering, roles, options)
    steps = steps._replace(
        starts=np.append(0, np.flatnonzero(is_broken) + 1),
        weights=None if weight is None else weights_of(weight, options)[ordering.rows],
        stays=stays,
    )
    unit = ("times in days",) if options.kind == "rates" and ordering.is_in_days else ()
    return Runs(steps, (*roles.remarks("state", "id", "time", "end", "duration", "weight"), *unit), lines)


def _run_of_each_row(body: Table, roles: Roles) -> Host:
    """By the ids and the joins. Without ids and times, also by empty lines and by an index that starts again."""
    one, index = roles["id"], roles["index"]
    if one is not None:
        if (is_blank := one.codes == 0).any():
            raise InputError(f"Line {one.first_line(is_blank)} has no id in {one}. Fill it in.")
        runs = one.names.codes
        if roles.inner_ids or (body.joins.size and not _goes_on_across_joins(one, roles.clock)):
            return runs + len(one.names.texts) * runs_of(*roles.ids).astype(int)
        return runs
    if roles["time"]:
        return body.parts
    starts = [_after_empty_lines(body), np.searchsorted(body.lines, body.joins)]
    if index is not None and index.is_numeric:
        starts.append(np.flatnonzero(index.values == (index.values[0] if index.counts_again_and_again else 0)))
    is_start = np.zeros(len(body) + 1, bool)
    is_start[np.concatenate(starts)] = True
    return np.cumsum(is_start[:-1], dtype=np.int32) if is_start.any() else body.parts


def _goes_on_across_joins(one: Column, clock: list[Column]) -> bool:
    """As in a file for each year: the runs share their times, and no id has one twice."""
    if not clock or (moments := time_order(clock)) is None:
        return False
    times, rank = np.unique(moments, return_inverse=True)
    visits = np.unique(one.levels.codes.astype(np.int64) * len(times) + rank)
    return len(times) < len(one) == len(visits)


def _stays_and_breaks(ordering: Ordering, roles: Roles, options: Options) -> tuple[Host | None, Host]:
    """How long each frame lasts if the rates are wanted, and for each after the first whether no step leads to it."""
    time, end, duration = roles["time"], roles["end"], roles["duration"]
    is_measured = ordering.is_in_days or (time is not None and time.moments is not None and not roles.finer_times)
    if time is not None and end is not None:
        stays, is_broken = stays_and_breaks(ordering, time, end)
    elif duration is not None:
        stays, is_broken = weights_of(duration, options)[ordering.rows], ordering.is_new_run
    elif options.kind == "rates":
        if not is_measured or ordering.moments is None:
            raise InputError("Rates need the time of each row, as a number or a date. Name its column with --time.")
        return ordering.stays(), ordering.is_new_run
    elif time is not None and ordering.moments is not None:
        return None, ordering.is_new_run | skips(ordering, str(time))
    else:
        return None, ordering.is_new_run
    if options.kind != "rates" and stays.max() > (1 + TICK_TOLERANCE) * stays.min():
        warn_of_uneven("The times that its spells last")
    return stays, is_broken


def refuse_wider_rows(listing: Listing) -> None:
    is_wider = listing.body.lengths > len(listing.columns)
    if is_wider.any():
        row = int(is_wider.argmax())
        raise InputError(
            f"Line {listing.body.lines[row]} has {listing.body.lengths[row]} cells, and {len(listing.columns)} were "
            "expected. Correct it, or see --delimiter."
        )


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
    steps = each_row(Table.of_rows(rows, Words()))
    if weight is not None:
        steps = steps.with_run_weights(weights_of(weight, options))
    return Runs(steps, roles.remarks("path", "weight"))


def each_row(table: Table) -> Steps:
    stored = np.minimum(table.lengths, table.codes.shape[1])
    inside = np.arange(table.codes.shape[1]) < stored[:, None]
    codes, values = table.codes[inside], table.values[inside]
    if long_rows := np.flatnonzero(table.lengths > stored).tolist():
        rests = [table.overflow[int(table.lines[row])] for row in long_rows]
        places = np.repeat(np.cumsum(stored)[long_rows], list(map(len, rests)))
        codes, values = np.insert(codes, places, np.concatenate(rests)), np.insert(values, places, 0)
    ends = np.cumsum(table.lengths)
    return steps_of_names(
        names_of(table.words, codes, values), ends[:-1], lambda j: int(table.lines[np.searchsorted(ends, j, "right")])
    )


def steps_of_names(names: Names, starts: Host, line_of: Callable[[int], int]) -> Steps:
    """`starts` are those of the runs after the first."""
    for code, text in enumerate(names.texts):
        if _FRACTION.fullmatch(text[:100]):
            raise InputError(
                f"Line {line_of(int(np.argmax(names.codes == code)))}: {text!r} is not a state. "
                "A trajectory has a whole number or a name at every step; discretise it first. "
                "If this is not a trajectory, give --kind."
            )
    are_numbers = all(_INTEGER.fullmatch(text) or is_gap(text) for text in names.texts)
    states: list[State] = [None if is_gap(text) else int(text) if are_numbers else text for text in names.texts]
    return Steps(states, names.codes, np.append(0, starts[starts > 0]).astype(int))
