"""Spells: rows that say from when until when a run was in a state."""

import itertools

import numpy as np

from ..._arrays import Host
from ..._errors import warn
from .columns import Column
from .dates import TICK_TOLERANCE
from .hints import hinted_side, stem_of
from .patterns import LEAST_ROWS, MOST_UNKNOWN, are_ends, runs_of
from .roles import Roles
from .times import REGULAR, Ordering

# A start plus a length misses the next start by this share of it, even at full precision.
_ROUNDING = 1e-12
# A spell that lasts so many times as long as all the starts span may end at a mark such as 9999.
_ENDLESS = 10


def find_spells(roles: Roles) -> None:
    """A start and an end that are times, whatever their headings suggest, beside a column that could hold states."""
    columns = [each for each in roles.free if each.heading != "" and each.hint != "weight"]
    if not 2 <= len(columns) + len(roles.given) - 1 <= MOST_UNKNOWN:
        return
    stems = [stem_of(each.heading) for each in columns if each.heading]
    columns = [each for each in columns if stems.count(stem_of(each.heading)) <= 2]  # More are a wide table's frames.
    starts = [roles.given["time"]] if roles["time"] else columns
    for start, end in itertools.product(starts, columns):
        if start is end or not _could_bound(start.top, end.top) or not _could_bound(start, end):
            continue
        rest = [each for each in columns if each not in (start, end) and each.could_name_states]
        if any(_are_ends_of_edges(*pair) for pair in itertools.combinations(rest, 2)):
            continue
        for one in _possible_ids(roles, rest):
            states = [roles.given["state"]] if roles["state"] else [each for each in rest if each is not one]
            if _are_spells(one, start, end, states):
                for role, column in (("time", start), ("end", end), ("id", one)):
                    if column is not None:
                        roles.give(role, column)
                return


def _could_bound(start: Column, end: Column) -> bool:
    """An end may be missing, where a spell goes on."""
    if start.is_numeric != end.is_numeric or np.any(end.values < start.values):
        return False
    if start.moments is None or end.moments is None or (start.days is None) != (end.days is None):
        return False
    return bool(
        np.isfinite(start.moments).all()
        and not np.any(end.moments < start.moments)
        and np.any(end.moments > start.moments)
    )


def _are_ends_of_edges(first: Column, second: Column) -> bool:
    sides = {hinted_side(first.heading), hinted_side(second.heading)}
    return sides == {"source", "target"} or (not first.is_numeric and are_ends(first, second))


def _possible_ids(roles: Roles, rest: list[Column]) -> list[Column | None]:
    if roles["id"]:
        return [roles["id"]]
    repeating = [each for each in rest if not each.never_repeats and each.hint != "state"]
    hinted: list[Column | None] = [each for each in repeating if each.hint in ("id", "owner")]
    return hinted or [None, *repeating]


def _are_spells(one: Column | None, start: Column, end: Column, states: list[Column]) -> bool:
    """Each begins where the last one ended or, under headings that say so, at least no earlier."""
    assert start.moments is not None and end.moments is not None
    has_state = any(each.hint == "state" for each in states)
    if not states or len(start) < LEAST_ROWS or (one is None and not has_state and _is_path(start, end, states)):
        return False
    runs = start.body.parts if one is None else runs_of(one)
    order = np.lexsort((end.moments, start.moments, runs))
    pauses = (start.moments[order][1:] - end.moments[order][:-1])[np.diff(runs[order]) == 0]
    if not pauses.size or (2 * len(pauses) < len(start) and not has_state):
        return False
    is_headed = (hinted_side(start.heading), hinted_side(end.heading)) == ("source", "target")
    if is_headed and (has_state or not start.could_name_states or start.days is not None):
        return (one is not None and not start.could_name_states) or bool(np.mean(pauses >= 0) >= REGULAR)
    mostly_last = is_headed or 2 * np.sum(end.moments > start.moments) > len(start)
    return bool(mostly_last and np.mean(_abut(pauses, start)) >= REGULAR)


def _is_path(start: Column, end: Column, others: list[Column]) -> bool:
    """The edges of a path follow one another too, with their weights or labels beside them."""
    if not (start.is_whole and end.is_whole) or start.days is not None:
        return False
    return all(each.is_numeric for each in others) or np.ptp(end.values - start.values) == 0


def _usual_pause(pauses: Host, start: Column) -> float:
    """0 or, where an end is the last tick of its spell, one tick: a whole number, a day, or a month or so."""
    usual = float(np.quantile(pauses[np.isfinite(pauses)], 0.5, method="lower")) if np.isfinite(pauses).any() else 0.0
    is_a_tick = usual == 1 or (start.days is not None and usual > 0)
    return usual if is_a_tick and np.mean(np.abs(pauses - usual) <= TICK_TOLERANCE * usual) >= REGULAR else 0.0


def _abut(pauses: Host, start: Column) -> Host:
    usual = _usual_pause(pauses, start)
    assert start.moments is not None
    rounding = _ROUNDING * np.abs(start.moments).max()
    return np.abs(pauses - usual) <= TICK_TOLERANCE * usual + rounding


def stays_and_breaks(ordering: Ordering, start: Column, end: Column) -> tuple[Host, Host]:
    """How long each spell lasts, and for each after the first whether time is missing before it."""
    assert ordering.moments is not None and end.moments is not None
    starts, ends, is_within = ordering.moments, end.moments[ordering.rows], ~ordering.is_new_run
    pauses = starts[1:] - ends[:-1]
    usual, abuts = _usual_pause(pauses[is_within], start), np.zeros(len(pauses), bool)
    abuts[is_within] = _abut(pauses[is_within], start)
    stays = np.nan_to_num(ends - starts + usual)
    # A spell that is open, or that the next one cuts short, lasts until that begins.
    is_followed = is_within & (abuts | ~(pauses >= 0))
    stays[:-1][is_followed] = np.diff(starts)[is_followed]
    if is_within.any() and stays.max() > _ENDLESS * np.ptp(starts):
        warn(f"Some {end} is far beyond every start. If it marks a spell that goes on, leave that cell blank.")
    # Where pauses are the rule, as between bouts of behaviour, they are not missing data.
    has_no_pauses = is_within.any() and is_followed[is_within].mean() >= REGULAR
    return stays, ~is_followed if has_no_pauses else ~is_within
