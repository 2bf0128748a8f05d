"""Puts the rows of a long table in the order of their times, and finds where frames are missing."""

import re

import numpy as np

from ..._arrays import Host
from ..._errors import InputError, warn
from .columns import Column

# Times lie on a grid if at least this share of their steps are the shortest one, and all are multiples of it.
_REGULAR = 0.75
# A time that was printed with few digits is this far from its grid, in steps.
_ROUNDED = 0.05
# Times that fall back less often than this begin new runs. Otherwise the rows are shuffled.
_RESTARTS = 1 / 3


def time_order(column: Column) -> Host | None:
    """Numbers in the order of the times, or None if that order is not certain, as for 01/02/2024."""
    if column.is_numeric:
        return column.values if np.isfinite(column.values).all() else None
    texts = column.names.texts
    if all(re.match(r"\d{4}-\d\d", text) for text in texts):
        import pandas as pd

        moments = pd.to_datetime(pd.Series(texts), format="ISO8601", utc=True, errors="coerce")
        return None if moments.isna().any() else moments.rank(method="dense").to_numpy()[column.names.codes]
    # Labels such as "wave 3" or 2024Q1 differ only in their numbers, of which the first counts most.
    if (column.holds_dates and not all(":" in text[:3] for text in texts)) or len(
        {re.sub(r"\d+", "0", text) for text in texts}
    ) > 1:
        return None
    keys = [tuple(map(int, re.findall(r"\d{1,18}", text))) for text in texts]
    if len(keys[0]) > 1 and not column.holds_dates and keys[0][0] < 1000:
        return None
    rank = {key: place for place, key in enumerate(sorted(set(keys)))}
    return np.array([rank[key] for key in keys], float)[column.names.codes]


def in_order(ids: Host | None, time: Column | None) -> tuple[Host | slice, Host | None]:
    """The order of the rows, and for each row after the first whether it begins a new run or follows a gap."""
    moments = None if time is None else time_order(time)
    if time is not None and moments is None:
        warn(f"The times in {time} are not all numbers or ISO dates, so the rows were taken in the file's order.")
    if time is None or moments is None:
        order = slice(None) if ids is None else np.argsort(ids, kind="stable")
        return order, None if ids is None else np.diff(ids[order]) != 0
    if ids is None:
        ids = _runs_by_restarts(time, moments)
    is_sorted = np.all((np.diff(ids) > 0) | ((np.diff(ids) == 0) & (np.diff(moments) >= 0)))
    order = slice(None) if is_sorted else np.lexsort((moments, ids))
    is_new_run, steps = np.diff(ids[order]) != 0, np.diff(moments[order])
    is_tie = (steps == 0) & ~is_new_run
    if is_tie.any() and (not is_sorted or is_tie.mean() > _RESTARTS):
        line = time.body.lines[order][1:][is_tie][0]
        raise InputError(
            f"Line {line} repeats a time of its run in {time}, so the order is not known. "
            "Name the runs' column with --id."
        )
    return order, is_new_run | (_skips(steps, ~is_new_run) if time.is_numeric else False)


def _runs_by_restarts(time: Column, moments: Host) -> Host:
    falls = np.diff(moments) < 0
    if falls.any() and falls.mean() < _RESTARTS and len(np.unique(moments)) < len(moments):
        return np.append(0, np.cumsum(falls))
    return np.zeros(len(moments), np.int8)


def _skips(steps: Host, is_within: Host) -> Host | bool:
    """The steps that jump over frames of a regular grid."""
    within = steps[is_within]
    if not within.size or within.min() <= 0 or within.max() < within.min() * (2 - _ROUNDED):
        return False
    frames = within / np.median(within)
    is_regular = (
        np.mean(np.abs(frames - 1) < _ROUNDED) >= _REGULAR
        and np.abs(frames - np.round(frames)).max() < _ROUNDED * frames.max()
    )
    return steps > 1.5 * np.median(within) if is_regular else False
