"""A wide table as trajectories: one run in each row, or in each column."""

import re
from collections import Counter

import numpy as np
from scipy.sparse import csgraph

from ..._arrays import Host
from ..._core.nodes import ranges
from ..._errors import InputError, some, warn
from ..._input.persistence import Persistence
from ..._input.trajectories import Steps
from ..content import Runs
from ..options import Options
from ..table import Table
from .checks import check_states
from .columns import Column
from .dates import MONTHS, days_of_texts, is_date, month_number
from .edges import weights_of
from .hints import hinted_role, stem_of
from .labels import are_years
from .listing import Listing
from .names import is_gap, names_of
from .patterns import ENOUGH_ROWS, FEW_STATES, MOST_UNKNOWN, are_ends, runs_of
from .roles import Roles
from .runs import each_row, refuse_wider_rows, steps_of_names
from .times import Ordering, in_order, skips

# Fewer columns that are alike are the ends of edges.
_LEAST_FRAMES = 3


def runs_either_way(steps_of_rows: Steps, options: Options) -> Runs:
    """The rows of a bare table, which are all of one length, or else its columns."""
    grid = steps_of_rows.codes.reshape(len(steps_of_rows.starts), -1)
    is_gap = np.array([state is None for state in steps_of_rows.states])
    if _is_across(np.where(is_gap[grid], -1, grid), options, by_headings=None):
        return Runs(steps_of_rows, ("one run in each row",), is_grid=True)
    starts = len(grid) * np.arange(grid.shape[1])
    return Runs(Steps(steps_of_rows.states, grid.ravel("F"), starts), ("one run in each column",), is_grid=True)


def runs_in_rows(table: Table, options: Options) -> Runs:
    """Without headings. Rows of one length may yet be the frames of runs that stand in columns."""
    steps = each_row(table)
    if len(table) > 1 and table.lengths.min() == table.lengths.max():
        return runs_either_way(steps, options)
    if options.transpose:
        raise InputError("--transpose needs several rows of one length, and each of these is a run. Leave it out.")
    return Runs(steps, ("one run in each row",))


def _is_across(grid: Host, options: Options, *, by_headings: bool | None) -> bool:
    """Whether time runs along the rows: that is where states persist. --transpose takes the other direction."""
    across, down = Persistence.along_rows(grid), Persistence.along_rows(grid.T)
    if by_headings is not None:
        expected, other = (across, down) if by_headings else (down, across)
        # Rows that are sorted by their sequences persist in both directions.
        if not expected.is_present and other.beats(expected) and not options.transpose:
            raise InputError(
                f"By its headings each {'row' if by_headings else 'column'} is a run, but its states persist the other "
                "way. Give --transpose to go by the states, or name the first column with --id or --time."
            )
        return by_headings != options.transpose
    is_clear = across.beats(down) or down.beats(across)
    found = across.beats(down) if is_clear else len(grid) <= grid.shape[1]
    if not is_clear and not options.transpose:
        warn(
            f"Its states do not show which way time runs, so each {'row' if found else 'column'} was taken for a run. "
            "For the other way, give --transpose."
        )
    return found != options.transpose


def looks_like_runs(roles: Roles) -> bool:
    """Without a flag: several columns of the same few words, or of numbers that persist under numbered headings."""
    numbered = _numbered_alike(roles.free)
    frames = (numbered or roles.free[-_LEAST_FRAMES:])[:MOST_UNKNOWN]
    has_numbers = any(each.is_numeric for each in frames)
    is_small = len(frames) < _LEAST_FRAMES or len(frames) * len(frames[0]) < _LEAST_FRAMES * ENOUGH_ROWS
    if is_small and (has_numbers or len(numbered) < _LEAST_FRAMES):
        return False
    if (has_numbers and not numbered) or not all(each.could_name_states for each in frames if len(each.distinct)):
        return False
    if len(np.unique(np.concatenate([each.distinct for each in frames]))) > FEW_STATES * len(frames) * len(frames[0]):
        return False
    if not has_numbers:
        return bool(numbered) or _share_their_states(frames) or _share_their_states(roles.free[-MOST_UNKNOWN:])
    grid = _codes(frames)
    if _are_times(frames):
        return Persistence.along_rows(grid).is_present
    if _are_runs(frames):
        return Persistence.along_rows(grid.T).is_present
    return _fades_along_rows_only(grid) or _fades_along_rows_only(grid.T)


def _fades_along_rows_only(grid: Host) -> bool:
    """A state tells more of the next than of a far one. The counts in a row of a two-mode matrix do not."""
    across, far = Persistence.along_rows(grid), Persistence.of(grid, np.roll(grid, grid.shape[1] // 2, axis=1))
    return grid.max() > 1 and across.beats(far) and across.beats(Persistence.along_rows(grid.T))


def _share_their_states(frames: list[Column]) -> bool:
    """Whether a path of common states leads from each column to every other."""
    shared = [[first.shared(second) for second in frames] for first in frames]
    return bool(csgraph.connected_components(np.array(shared), directed=False)[0] == 1)


def runs_of_grid(listing: Listing, roles: Roles, options: Options) -> Runs:
    """Its columns that hold no states are left out."""
    one, time = roles["id"], roles["time"]
    if not roles.free:
        raise InputError("No column is left for the states. See --state.")
    if one is not None and (time is not None or len(np.unique(runs_of(one))) < len(one)):
        raise InputError(f"Several columns could hold the states: {some(roles.free)}. Name one with --state.")
    label = None if one or time else _row_labels(roles)
    frames = _numbered_alike(roles.free) or roles.free
    is_across = _has_time_across(frames, roles, options)
    if label is not None:
        roles.given["id" if is_across or not label.is_numeric else "time"] = label
    frames = _with_frames_beside(_without_covariates(frames) if is_across else frames, roles.free)
    roles.free = roles.others(*frames)
    if (numbered := _numbered_alike(frames)) and frames[-1] not in numbered:
        warn(f"{frames[-1]} has the same states as the numbered columns, and was read as one more. If not, remove it.")
    if roles.free:
        warn(f"These columns were taken to hold no states, and left out: {some(roles.free)}.")
    found = _in_rows(listing, frames, roles, options) if is_across else _in_columns(listing, frames, roles)
    check_states(found.steps, is_asked_for=options.implied_kind is not None)
    return found._replace(is_grid=True)


def _has_time_across(frames: list[Column], roles: Roles, options: Options) -> bool:
    if options.id is not None or "time" in options.columns:
        return (options.id is not None) != options.transpose
    if roles["id"] or _are_times(frames):
        return _is_across(_codes(_without_covariates(frames)), options, by_headings=True)
    if roles["time"] and (roles.given["time"].hint or not roles.given["time"].counts_rows):
        return _is_across(_codes(frames), options, by_headings=False)
    inner = _without_covariates(frames)
    by_headings = False if _are_runs(frames) else None
    return _is_across(_codes(inner if len(inner) >= _LEAST_FRAMES else frames), options, by_headings=by_headings)


def _row_labels(roles: Roles) -> Column | None:
    """A first column that never repeats names the rows, be they runs or times."""
    first = roles.free[0]
    if len(roles.free) < 2 or len(first) < _LEAST_FRAMES or not first.never_repeats:
        return None
    if first.heading is None or len(first) < ENOUGH_ROWS:
        warn("The first column never repeats a value, so it was taken for an id or a time, and holds no states.")
    return roles.free.pop(0)


def _numbered_alike(columns: list[Column]) -> list[Column]:
    """The largest set of columns with headings such as month1, month2, month3."""
    stems = [stem_of(each.heading) for each in columns]
    counts = Counter(stem for stem in stems if "0" in stem).most_common(2)
    if not counts or counts[0][1] < min(_LEAST_FRAMES, len(columns)):
        return []
    if len(counts) > 1 and counts[0][1] == counts[1][1]:
        first, second = (columns[stems.index(stem)] for stem, _ in counts)
        if not are_ends(first, second):
            raise InputError(
                f"It has several series of columns, such as those of {first} and of {second}. Keep only the one with "
                "the states, or save a row for each frame and give --id, --time and --state."
            )
    return [column for column, stem in zip(columns, stems, strict=True) if stem == counts[0][0]]


def _are_times(frames: list[Column]) -> bool:
    """By their headings. The numbers 0, 1, 2 may count anything."""
    headings = [each.heading or "" for each in frames]
    stem = stem_of(frames[0].heading).replace("0", "")
    is_numbered_time = (
        hinted_role(stem) in ("time", "state") and "traj" not in stem and len(_numbered_alike(frames)) > 1
    )
    return is_numbered_time or all(map(is_date, headings)) or are_years([each[-4:] for each in headings])


def _are_runs(frames: list[Column]) -> bool:
    """By their headings."""
    stems = {stem_of(each.heading).replace("0", "") for each in frames}
    return all(hinted_role(stem) in ("id", "owner") or "traj" in stem for stem in stems)


def _without_covariates(frames: list[Column]) -> list[Column]:
    """Without the columns at either side whose cells are mostly not found in the middle of the table."""
    if len(frames) <= _LEAST_FRAMES or _numbered_alike(frames) == frames:
        return frames
    middle = len(frames) // 2
    stop = next((j for j in range(middle + 1, len(frames)) if not _is_among(frames[j], frames[middle:j][-3:])), None)
    start = next((j for j in range(middle - 1, -1, -1) if not _is_among(frames[j], frames[j + 1 : middle + 2][:3])), -1)
    return frames[start + 1 : stop]


def _with_frames_beside(frames: list[Column], columns: list[Column]) -> list[Column]:
    """A column such as "baseline" has a heading of its own and the same words. Numbers may be the same by chance."""
    kept = set(frames)
    first, last = columns.index(frames[0]), columns.index(frames[-1])
    beside = columns[max(first - 1, 0) : first] + columns[first : last + 2]
    return [
        each
        for each in beside
        if each in kept or (not each.is_numeric and len(each.distinct) > 1 and _is_among(each, frames[:MOST_UNKNOWN]))
    ]


def _is_among(column: Column, others: list[Column]) -> bool:
    """Whether most of its cells are states of the others. One that is empty, or alike in all the rows, passes."""
    if len(column.distinct) < 2:
        return True
    keys, counts = column.levels.keys, np.bincount(column.levels.codes)
    known = np.concatenate([each.distinct for each in others])
    return not known.size or 2 * counts[np.isin(keys, known)].sum() >= counts[np.isin(keys, column.distinct)].sum()


def _codes(frames: list[Column]) -> Host:
    """(rows, frames) with −1 for a gap."""
    grid = frames[0].body.with_columns([each.place for each in frames])
    names = names_of(grid.words, grid.codes.ravel(), grid.values.ravel())
    return np.where(names.where(is_gap), -1, names.codes).reshape(grid.codes.shape)


def _times_of(frames: list[Column]) -> Host | None:
    """None unless the headings are dates or months, or have one number each. Those such as t-2 count backwards."""
    headings = [(each.heading or "").lower() for each in frames]
    if _numbered_alike(frames) != frames:
        return None
    if all(map(is_date, headings)):
        return days_of_texts([each.heading or "" for each in frames])
    if headings == sorted(headings) and all(re.fullmatch(rf"({MONTHS})[a-z]*", each) for each in headings):
        return np.array(list(map(month_number, headings)), float)
    if re.search(rf"-\d|lag|ago|prev|minus|{MONTHS}", headings[0]):
        return None
    numbers = [re.findall(r"\d{1,15}", each) for each in headings]
    return np.array(numbers, float).ravel() if all(len(each) == 1 for each in numbers) else None


def _in_rows(listing: Listing, frames: list[Column], roles: Roles, options: Options) -> Runs:
    """In the order of the headings' times, since a pivot may put month10 before month2."""
    times = None if options.has_no_time else _times_of(frames)
    order = range(len(frames)) if times is None else np.argsort(times, kind="stable")
    grid = listing.body.with_columns([frames[place].place for place in order])
    steps = each_row(grid)
    if weight := roles["weight"]:
        steps = steps._replace(weights=np.repeat(weights_of(weight, options), grid.lengths))
    if times is not None:
        steps = _timed(steps, grid.lengths, np.sort(times), options, is_in_days=is_date(frames[0].heading or ""))
    return Runs(steps, ("one run in each row", *filter(None, roles.remarks("id", "weight"))))


def _timed(steps: Steps, lengths: Host, times: Host, options: Options, *, is_in_days: bool) -> Steps:
    """The headings are a clock like that of a long table."""
    column = ranges(np.zeros(len(lengths), int), lengths)
    ordering = Ordering(slice(None), column[1:] == 0, times[column], is_in_days)
    if options.kind == "rates":
        return steps._replace(stays=ordering.stays())
    is_broken = ordering.is_new_run | skips(ordering, "the heading")
    return steps._replace(starts=np.append(0, np.flatnonzero(is_broken) + 1))


def _in_columns(listing: Listing, frames: list[Column], roles: Roles) -> Runs:
    refuse_wider_rows(listing)
    if roles["weight"]:
        raise InputError(f"Each column is a run, so {roles['weight']} cannot weigh the runs. Give --weight none.")
    ordering = in_order(listing.body.parts, roles.clock, may_restart=True)
    is_broken = ordering.is_new_run
    if ordering.moments is not None:
        is_broken = is_broken | skips(ordering, str(roles["time"]))
    grid = listing.body.with_columns([each.place for each in frames]).take(ordering.rows)
    starts = np.append(0, np.flatnonzero(is_broken) + 1) + len(grid) * np.arange(len(frames))[:, None]
    names = names_of(grid.words, grid.codes.ravel("F"), grid.values.ravel("F"))
    steps = steps_of_names(names, starts.ravel(), lambda j: int(grid.lines[j % len(grid)]))
    return Runs(steps, ("one run in each column", *filter(None, roles.remarks("time"))))


def is_ragged(table: Table) -> bool:
    """No length is that of most rows, and the rows do not merely narrow, as columns of unequal runs do."""
    lengths = table.lengths
    if lengths.max() <= 3:
        return False
    is_narrowing = len(table) > lengths.max() and np.all(np.diff(lengths) <= 0)
    return bool(2 * np.bincount(lengths).max() <= len(table) and not is_narrowing)
