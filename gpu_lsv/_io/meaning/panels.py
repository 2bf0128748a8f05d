"""Finds the id, the time and the state of a long table by its cells."""

import itertools
from typing import NamedTuple

import numpy as np

from ..._arrays import Host
from ..._input.persistence import Persistence
from ..._input.trajectories import factorised
from .columns import Column
from .labels import YEARS
from .patterns import (
    ENOUGH_ROWS,
    FEW_STATES,
    LEAST_ROWS,
    MANY_NODES,
    MOST_UNKNOWN,
    NEARLY_ALL,
    SHARED,
    are_ends,
    comes_in_blocks,
    count_pairs,
    decides,
    follow_on,
    has_memory,
    persistence,
    refuse_doubt,
    runs_of,
)
from .roles import Roles
from .times import REGULAR, keeps_order, time_order

# The runs of a panel have at least so many rows on average.
_LEAST_RUN = 3


class Panel(NamedTuple):
    one: Column
    time: Column
    state: Column

    @property
    def moments(self) -> Host:
        moments = time_order([self.time])
        assert moments is not None
        return moments

    @property
    def persistence(self) -> Persistence:
        return persistence(self.state, runs_of(self.one), self.moments)

    @property
    def flags(self) -> str:
        return f"--id {self.one.as_argument} --time {self.time.as_argument} --state {self.state.as_argument}"


def find_path(roles: Roles, wanted: str | None) -> None:
    for column in [each for each in roles.free if each.holds_paths]:
        roles.give("path", column)


def find_panel(roles: Roles, wanted: str | None) -> None:
    """An id and a time, beside one column for the states."""
    if (roles["id"] and roles["time"]) or len(roles.free) > MOST_UNKNOWN:
        return
    if roles.finer_times:
        _find_id_beside_a_date(roles)
        return
    candidates = _candidates(roles)
    panels = [each for each in candidates if _fills_its_span(each) and _needs_the_id(each, roles)]
    panels = panels or [each for each in candidates if _is_in_order(each, roles)]
    panels = [each for each in panels if not decides(each.one, each.state)] or panels
    if panels := [each for each in panels if _is_no_graph(each, roles, wanted)]:
        likeliest = _likeliest(panels) if roles["id"] or roles["time"] else _by_labels(_likeliest(panels))
        for role, column in zip(("id", "time", "state"), likeliest, strict=True):
            roles.give(role, column)


def _find_id_beside_a_date(roles: Roles) -> None:
    """Where a date in several columns repeats, the id is the coarsest column that has each date once."""

    def tell_rows_apart(*columns: Column) -> bool:
        return len(factorised(runs_of(*columns))[0]) == len(columns[0])

    if not tell_rows_apart(*roles.clock) and (roles["state"] or len(roles.free) > 1):
        names = [each for each in roles.free if each.could_name_states and not each.never_repeats]
        if ids := [each for each in names if tell_rows_apart(each, *roles.clock)]:
            roles.give("id", min(ids, key=lambda each: len(each.distinct)))


def _candidates(roles: Roles) -> list[Panel]:
    """Every choice of an id and a time that leaves just one column for the states."""
    ids = [roles.given["id"]] if roles["id"] else [each for each in roles.free if each.hint != "time"]
    panels = []
    for one, time in itertools.product(ids, roles.clock or roles.free):
        rest = roles.others(one, time)
        if one is not time and (roles["state"] or rest) and _could_be_panel(one, time, roles):
            states = [roles.given["state"]] if roles["state"] else varying_within(one, rest)
            panels += [Panel(one, time, state) for state in states if len(states) == 1]
    return panels


def varying_within(one: Column | None, columns: list[Column]) -> list[Column]:
    """Those that could hold states. What is the same throughout each run describes the run."""
    names = [each for each in columns if each.could_name_states]
    if len(names) == 1:
        return names
    varying = [each for each in names if len(each.distinct) > 1 and not each.never_repeats]
    return varying if one is None else [each for each in varying if not decides(one, each)]


def _could_be_panel(one: Column, time: Column, roles: Roles) -> bool:
    if (time.moments is None and not roles["time"]) or not one.could_name_states or time_order([time]) is None:
        return False
    least_rows = LEAST_ROWS if time.holds_dates else 2 * LEAST_ROWS
    return len(one) >= max(least_rows, _LEAST_RUN * len(one.distinct)) and len(one.distinct) > 1


def _needs_the_id(panel: Panel, roles: Roles) -> bool:
    """One clock for all the rows needs none."""
    return roles["id"] is not None or not (panel.time.never_repeats or keeps_order(panel.one.body.parts, panel.moments))


def _is_in_order(panel: Panel, roles: Roles) -> bool:
    """Whether the file has each run in the order of its times. It has a sorted source's targets so too."""
    one, time, _ = panel
    if len(one) < ENOUGH_ROWS or not keeps_order(runs_of(one), panel.moments):
        return False
    is_one_clock = roles["id"] is None and keeps_order(one.body.parts, panel.moments)
    return not is_one_clock and (roles["time"] is not None or not are_ends(one, time))


def _fills_its_span(panel: Panel) -> bool:
    """Within each id the times are all different, and leave out none that other ids have in between."""
    one, time, _ = panel
    if not one.body.joins.size and count_pairs(one.top, time.top) < len(one.top):
        return False
    rank = time.levels.codes if time.is_numeric else np.unique(panel.moments, return_inverse=True)[1]
    runs = factorised(runs_of(one))[1]
    rows = np.bincount(runs)
    first, last = np.full(len(rows), len(rank), rank.dtype), np.zeros(len(rows), rank.dtype)
    np.minimum.at(first, runs, rank)
    np.maximum.at(last, runs, rank)
    if not np.array_equal(last - first + 1, rows):
        return False
    return bool(np.bincount((np.cumsum(rows) - rows - first)[runs] + rank).max() == 1)


def _is_no_graph(panel: Panel, roles: Roles, wanted: str | None) -> bool:
    one, time, state = panel
    if wanted or roles["id"]:
        return True
    # Ids are seldom the names of states. If they are, and the numbers come last, those are weights.
    if not state.is_numeric and are_ends(one, state):
        if time.place < max(one.place, state.place) and _fills_its_span(panel):
            refuse_doubt("edges, or an id, a time and a state", "--source and --target, or --id, --time and --state")
        return False
    if roles["time"] or not state.is_numeric or time.holds_dates:
        return True
    return _is_panel_of_numbers(panel)


def _is_panel_of_numbers(panel: Panel) -> bool:
    """Three columns of numbers are edges with weights, unless the id and the time have little in common."""
    one, time, state = panel
    is_usual_order = one.place < time.place < state.place
    # A run comes back to its states, and a source has each target once.
    if not is_usual_order and (len(one) < ENOUGH_ROWS or count_pairs(one, state) > NEARLY_ALL * len(one)):
        return False
    doubt = "edges with weights, or an id, a time and a state", f"--kind edges, or {panel.flags}"
    if not _fills_its_span(panel):
        if state.variety > FEW_STATES or not time.is_whole:
            return state.variety <= FEW_STATES
        has_long_runs = len(one) >= 2 * LEAST_ROWS * len(one.distinct)
        if (has_long_runs or not one.shared(time)) and panel.persistence.is_present:
            refuse_doubt(*doubt)
        return False
    are_all_targets = one.shared(time) == len(one.distinct) and len(time.distinct) < 2 * len(one.distinct)
    if not are_all_targets and one.overlap(time) <= SHARED:
        return True
    persists = state.variety <= FEW_STATES and panel.persistence.beats(Panel(time, one, state).persistence)
    if persists and (not are_all_targets or has_memory(state, one)):
        return True
    if persists or (not are_all_targets and len(one) == len(one.distinct) * len(time.distinct)):
        refuse_doubt(*doubt)
    return False


def _likeliest(panels: list[Panel]) -> Panel:
    """An id and a time can swap their roles. States persist along the time."""
    dated = [each for each in panels if _is_surely_time(each.time)]
    panels = dated or panels
    if len(panels) == 1:
        return panels[0]
    found = [each.persistence for each in panels]
    unbeaten = [each for each, own in zip(panels, found, strict=True) if not any(other.beats(own) for other in found)]
    first, longest = unbeaten[0], max(unbeaten, key=lambda each: len(each.time.distinct))
    if (first.time, first.state) != (longest.time, longest.state) and len(first.one) >= ENOUGH_ROWS:
        refuse_doubt(f"runs along {first.time} or along {longest.time}", f"{first.flags}, or {longest.flags}")
    # Of two ids that both fit, the coarser leaves the runs whole.
    return min((each for each in unbeaten if each[1:] == first[1:]), key=lambda each: len(each.one.distinct))


def _by_labels(panel: Panel) -> Panel:
    """Labels such as "wave 3" are mostly ids. They are the times if the states say so."""
    one, time, state = panel
    if one.moments is not None or not time.is_whole or time_order([one]) is None:
        return panel
    swapped = Panel(time, one, state)
    return swapped if swapped.persistence.beats(panel.persistence) else panel


def _is_surely_time(column: Column) -> bool:
    if column.days is not None or not column.is_whole:
        return True
    return bool(YEARS[0] <= column.distinct[0] and column.distinct[-1] <= YEARS[1])


def find_time(roles: Roles, wanted: str | None) -> None:
    """A column that holds dates, or goes on from row to row as a clock does."""
    for column in list(roles.free):
        others = roles.others(column)
        if roles["time"] or not (others or roles["state"]):
            return
        state = roles["state"] or (others[0] if len(others) == 1 else None)
        ticks = column.rises or (state is not None and _starts_again(column, state))
        if column.holds_dates or (ticks and (wanted or _is_time_and_no_source(column, others))):
            roles.give("time", column)


def _starts_again(column: Column, state: Column) -> bool:
    """Whether it rises from one start again and again, and is no id of runs that take turns."""
    if len(column) < ENOUGH_ROWS or not np.any(np.diff(column.top.values) > 0):
        return False
    steps, parts = np.diff(column.values), column.body.parts
    starts_again = (column.values[1:] == column.values[0]) | (np.diff(parts) > 0)
    if starts_again.mean() > 1 - REGULAR or not np.all((steps > 0) | starts_again):
        return False
    runs = np.append(0, np.cumsum(starts_again))
    return not persistence(state, column.levels.codes).beats(persistence(state, runs))


def _is_time_and_no_source(ticking: Column, others: list[Column]) -> bool:
    """The sources of a ring or a tree rise too, but their targets seldom repeat."""
    if len(others) > 1:
        return ticking.place < others[0].place and not ticking.is_whole
    (state,) = others
    if ticking.place < state.place and not ticking.is_whole:
        return True
    if len(ticking) < LEAST_ROWS or state.never_repeats or (not ticking.rises and are_ends(ticking, state)):
        return False
    if ticking.place > state.place:  # A tree's parents beside their children come in order.
        is_sorted = np.all(np.diff(state.levels.codes) >= 0)
        return len(ticking) >= ENOUGH_ROWS and state.variety <= FEW_STATES and not is_sorted
    if state.variety <= FEW_STATES or not state.is_numeric:
        return True
    if state.variety <= MANY_NODES:
        refuse_doubt("edges, or times with their states", "--kind edges or --kind trajectory")
    return False


def find_state(roles: Roles, wanted: str | None) -> None:
    if len(roles.free) == 1:
        roles.give("state", roles.free[0])
    elif (roles["time"] or roles["id"]) and len(roles.free) <= MOST_UNKNOWN:
        one = None if roles["id"] is None or roles.given["id"].never_repeats else roles["id"]
        varying = [each for each in varying_within(one, roles.free) if len(each.distinct) > 1]
        if len(varying) == 1:
            roles.give("state", varying[0])
        elif len(varying) == 2 and wanted is None:
            _require_edges(roles, *varying)
    elif len(roles.free) == 2 and wanted is None:
        for one, state in itertools.permutations(roles.free[:]):
            if _are_id_and_state(one, state):
                roles.give("id", one)
                roles.give("state", state)


def _are_id_and_state(one: Column, state: Column) -> bool:
    """Each id has a block of rows, in which each state tells of the next."""
    if len(one) < ENOUGH_ROWS or not (one.could_name_states and state.could_name_states) or are_ends(one, state):
        return False
    return comes_in_blocks(one) and state.variety <= FEW_STATES and has_memory(state, one)


def _require_edges(roles: Roles, first: Column, second: Column) -> None:
    """Two columns of names beside a time or an id are about to be read as edges. They may as well be runs."""
    if not are_ends(first, second):
        flags = "--id, --time and --state, or --kind edges"
        refuse_doubt(f"a trajectory of {first} or of {second}, or edges", flags)
    if roles["time"] and not follow_on(first, second):
        refuse_doubt("edges with their times, or two trajectories", "--kind edges or --kind trajectory")


def find_id(roles: Roles) -> None:
    """Beside a state. Runs may need a second column, such as the trial of each subject."""
    for column in [each for each in roles.free if each.hint not in ("time", "weight")]:
        if not _parts_the_runs(column, roles):
            continue
        if _is_finer_time(column, roles):
            roles.finer_times.append(column)
            roles.free.remove(column)
        elif roles["id"]:
            roles.inner_ids.append(column)
            roles.free.remove(column)
        else:
            roles.give("id", column)


def _is_finer_time(column: Column, roles: Roles) -> bool:
    """Such as the beep of each day. States persist along it, or else the file's rows go on in that order."""
    time, state = roles["time"], roles.given["state"]
    if time is None or (moments := time_order([time])) is None or (finer := time_order([time, column])) is None:
        return False
    runs = runs_of(*roles.ids) if roles.ids else time.body.parts
    as_time, as_id = persistence(state, runs, finer), persistence(state, runs_of(*roles.ids, column), moments)
    if as_time.beats(as_id) or as_id.beats(as_time):
        return as_time.beats(as_id)
    is_nested = bool(roles.ids) and keeps_order(runs, finer)
    if is_nested and len(column) >= ENOUGH_ROWS:
        ids = ",".join(each.as_argument for each in roles.ids)
        flags = f"--id {ids},{column.as_argument}, or --id {ids} --time {time.as_argument},{column.as_argument}"
        refuse_doubt(f"a run for each value of {column}, or runs that go on along it", flags)
    return is_nested


def _parts_the_runs(column: Column, roles: Roles) -> bool:
    """It tells equal times apart or, where no clock says that the rows go on, its values come in blocks."""
    one, time = roles["id"], roles["time"]
    if roles.finer_times or not column.could_name_states or column.never_repeats:
        return False
    if time is not None and not time.counts_rows:
        ids = roles.ids
        return _repeats(time, ids, share=FEW_STATES if ids else 0) and not _repeats(time, [*ids, column], share=0)
    if one is not None:
        return column.hint in ("id", "owner") and not decides(one, column)
    return comes_in_blocks(column) and not decides(column, roles.given["state"])


def _repeats(time: Column, ids: list[Column], *, share: float) -> bool:
    """Whether more than this share of the rows repeat a time of their run."""
    if ids and keeps_order(runs_of(*ids), time.levels.codes) and share:
        return False
    return len(factorised(runs_of(*ids, time))[0]) < (1 - share) * len(time)
