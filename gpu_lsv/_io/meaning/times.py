"""Puts the rows of a long table in the order of their times, and finds where frames are missing."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Host
from ..._errors import InputError, warn
from .columns import FIRST_ROWS, Column
from .dates import TICK_TOLERANCE, days_of_periods, month_number
from .labels import YEARS

REGULAR = 0.75
"""A clock is regular if at least this share of its steps are one tick."""
# Times that fall back less often than this begin new runs. Otherwise the rows are shuffled.
_RESTARTS = 1 / 3
# Stretches whose times are all different must have ten rows on average to be runs.
_LONG_STRETCHES = 0.1
# Dates that span so many days, and none of a weekend, are working days.
_FULL_WEEK = 7
_MOST_HOLIDAYS = 2
_PARTS_AFTER_A_YEAR = (["quarter"], ["month"], ["week"], ["month", "day"])


class Ordering(NamedTuple):
    rows: Host | slice  # in the order of the runs and their times
    is_new_run: Host  # for each of those after the first
    moments: Host | None = None  # in that order
    is_in_days: bool = False

    def stays(self) -> Host:
        """The time from each frame to the next of its run. A run's last frame lasts no time."""
        assert self.moments is not None
        return np.append(np.diff(self.moments) * ~self.is_new_run, 0)


def days_of_parts(columns: Sequence[Column]) -> Host | None:
    """For a year beside its quarter, its week, its month, or its month and day. Otherwise None."""
    headings = [(each.heading or "").lower() for each in columns]
    if headings[1:] not in _PARTS_AFTER_A_YEAR:
        return None
    parts = [each.values if each.is_numeric else _months_by_name(each) for each in columns]
    is_whole = np.array_equal(parts, np.floor(parts))  # NaN equals nothing.
    if not is_whole or parts[0].min() < YEARS[0] or np.abs(parts).max() > YEARS[1]:
        return None
    years, periods, *day = (part.astype(int) for part in parts)
    first_days = days_of_periods(years, periods, headings[1][0])
    return first_days + day[0] - 1 if day and first_days is not None else first_days


def _months_by_name(column: Column) -> Host:
    return np.array(list(map(month_number, column.names.texts)))[column.names.codes]


def time_order(columns: Sequence[Column]) -> Host | None:
    """Numbers in the order of the times, or None if that is not certain. Several columns are the parts of one date."""
    if (days := days_of_parts(columns)) is not None:
        return days
    parts = [_label_order(each) if each.moments is None else each.moments for each in columns]
    known = [part for part in parts if part is not None and np.isfinite(part).all()]
    if len(known) < len(parts):
        return None
    if len(known) == 1:
        return known[0]
    return np.unique(np.column_stack(known), axis=0, return_inverse=True)[1].ravel().astype(float)


def _label_order(column: Column) -> Host | None:
    """Labels such as "wave 3" differ only in their numbers, of which the first counts most."""
    texts = column.names.texts
    if column.holds_dates or len({re.sub(r"\d+", "0", text) for text in texts}) > 1:
        return None
    keys = [tuple(map(int, re.findall(r"\d{1,18}", text))) for text in texts]
    if len(keys[0]) > 1 and keys[0][0] < 1000:  # The year must come first.
        return None
    rank = {key: place for place, key in enumerate(sorted(set(keys)))}
    return np.array([rank[key] for key in keys], float)[column.names.codes]


def in_order(runs: Host, clock: Sequence[Column], *, may_restart: bool) -> Ordering:
    """`runs` has a number for each row. With `may_restart`, a time that starts again begins a run too."""
    moments = time_order(clock) if clock else None
    if moments is None:
        if unclear := [each for each in clock if time_order([each]) is None]:
            warn(f"The times in {unclear[0]} are not all numbers or clear dates, so the rows keep the file's order.")
        rows = _grouped(runs)
        return Ordering(rows, np.diff(runs[rows]) != 0)
    if may_restart:
        runs = runs + _restarts(moments, runs)
    rows, keeps_ties = _by_time(runs, moments)
    is_new_run = np.diff(runs[rows]) != 0
    is_tie = (np.diff(moments[rows]) == 0) & ~is_new_run
    if is_tie.any() and (not keeps_ties or is_tie.mean() > _RESTARTS):
        line = clock[0].body.lines[rows][1:][is_tie][0]
        raise InputError(
            f"Line {line} repeats a time of its run in {clock[0]}, so the order is not known. "
            "Name the runs' column with --id, or a finer clock with --time."
        )
    if not keeps_ties:
        _warn_of_wraps(runs, moments, clock[0])
    is_in_days = clock[0].days is not None if len(clock) == 1 else days_of_parts(clock) is not None
    return Ordering(rows, is_new_run, moments[rows], is_in_days)


def _warn_of_wraps(runs: Host, moments: Host, time: Column) -> None:
    """The file has its runs in order, but for falls from the latest time of all to the earliest."""
    rows = _grouped(runs)
    steps = np.diff(moments[rows]) * (np.diff(runs[rows]) == 0)
    if np.all(steps[steps < 0] == -np.ptp(moments)):
        warn(
            f"At line {time.body.lines[rows][1:][steps.argmin()]} the time in {time} falls back, and the rows were "
            "sorted by it. If it only starts again there, as at midnight, give --time none to keep the file's order."
        )


def _grouped(runs: Host) -> Host | slice:
    return slice(None) if np.all(runs[1:] >= runs[:-1]) else np.argsort(runs, kind="stable")


def _by_time(runs: Host, moments: Host) -> tuple[Host | slice, bool]:
    """The order of the rows, and whether the file has each run in order, oldest or newest first."""
    steps = _steps_in_one_direction(runs, moments)
    if steps is None:
        return np.lexsort((moments, runs)), False
    return _grouped(runs) if np.all(steps >= 0) else np.lexsort((-np.arange(len(runs)), runs)), True


def keeps_order(runs: Host, moments: Host) -> bool:
    """Whether the file has each run in the order of its times, which seldom stand still."""
    steps = _steps_in_one_direction(runs, moments)
    return steps is not None and bool(steps.size and np.mean(steps == 0) < _RESTARTS)


def _steps_in_one_direction(runs: Host, moments: Host) -> Host | None:
    """From each row to the next of its run. None if some go forward in time and some back."""
    for count in (FIRST_ROWS, None):
        rows = _grouped(runs[:count])
        steps = np.diff(moments[:count][rows])[np.diff(runs[:count][rows]) == 0]
        if np.any(steps < 0) and np.any(steps > 0):
            return None
    return steps


def _restarts(moments: Host, parts: Host) -> Host:
    """For each row, how often the clock has gone back over times that it had shown."""
    falls = (np.diff(moments) < 0) & (np.diff(parts) == 0)
    if falls.any() and falls.mean() < _RESTARTS and _overlap(moments, np.flatnonzero(falls) + 1):
        return np.append(0, np.cumsum(falls))
    return np.zeros(len(moments), int)


def _overlap(moments: Host, starts: Host) -> bool:
    """Whether the stretches from these rows on are runs. Stretches of one run that were put out of order are not."""
    if len(np.unique(moments)) < len(moments):
        return True
    first, last = moments[np.append(0, starts)], moments[np.append(starts, len(moments)) - 1]
    order = np.argsort(first)
    return bool(
        (len(starts) + 1) / len(moments) < _LONG_STRETCHES
        and 2 * np.sum(first[order][1:] < last[order][:-1]) > len(starts)
    )


def skips(ordering: Ordering, clock: str) -> Host:
    """For each frame after the first, whether a regular clock jumps over frames to reach it."""
    assert ordering.moments is not None
    is_within = ~ordering.is_new_run
    steps = np.diff(_working_days(ordering.moments) if ordering.is_in_days else ordering.moments)
    within = steps[is_within]
    if not within.size or within.max() <= within.min() * (1 + TICK_TOLERANCE):
        return np.zeros(len(steps), bool)
    tick = np.quantile(within, 0.5, method="lower")
    is_tick = np.abs(within - tick) <= TICK_TOLERANCE * tick
    if is_tick.mean() >= REGULAR and within.min() >= (1 - TICK_TOLERANCE) * tick > 0:
        is_skip = (steps > (2 - 2 * TICK_TOLERANCE) * tick) & is_within
        if np.all(is_tick | is_skip[is_within]):
            _warn_of_empty_ticks(ordering.moments, is_skip, clock)
            return is_skip
    warn_of_uneven(f"The times in {clock}")
    return np.zeros(len(steps), bool)


def _warn_of_empty_ticks(moments: Host, is_skip: Host, clock: str) -> None:
    """Ticks that no run has may be the clock's own, as from 0850 to 0900. One alone is a gap."""
    place = np.unique(moments, return_inverse=True)[1]
    if (count := np.count_nonzero(np.diff(place)[is_skip] == 1)) > 1:
        warn(
            f"{count:,} steps were left out where {clock} skips times that no run has. If no frames are missing there, "
            "give --time none to count the frames in the file's order."
        )


def warn_of_uneven(what: str) -> None:
    warn(f"{what} are uneven, and each row was counted as one step. To count the time spent, give --kind rates.")


def _working_days(days: Host) -> Host:
    """Where no date falls on a weekend, Monday follows Friday."""
    if np.ptp(days) < _FULL_WEEK or np.any(days != np.floor(days)):
        return days
    dates = days.astype(int).astype("datetime64[D]")
    return _without_holidays(np.busday_count(dates.min(), dates)) if np.is_busday(dates).all() else days


def _without_holidays(working_days: Host) -> Host:
    """A day or two that no run has, in a daily record."""
    distinct, place = np.unique(working_days, return_inverse=True)
    steps = np.diff(distinct)
    if np.mean(steps == 1) >= REGULAR:
        steps[steps <= 1 + _MOST_HOLIDAYS] = 1
    return np.append(0.0, np.cumsum(steps))[place]
