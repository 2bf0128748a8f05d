"""Finds the source, the target and the weight of a list of edges by its cells."""

import itertools
from collections.abc import Sequence

import numpy as np

from ..._errors import InputError, some, warn
from ..table import NUMBER
from .columns import Column
from .hints import names_an_id
from .listing import Listing
from .patterns import (
    ENOUGH_ROWS,
    FEW_STATES,
    LEAST_ROWS,
    MOST_UNKNOWN,
    NEARLY_ALL,
    are_ends,
    count_pairs,
    follow_on,
    has_repeated_pairs,
    refuse_doubt,
    runs_of,
)
from .roles import Roles
from .times import REGULAR

# Seconds since 1970, from 1985 to 2065.
_UNIX_TIMES = (5e8, 3e9)


def find_ends(roles: Roles, listing: Listing, wanted: str | None) -> None:
    for given, other in (("source", "target"), ("target", "source")):
        if roles[given] and roles.free:
            roles.give(other, max(roles.free, key=roles.given[given].overlap))
            return
    ends = _likely_ends(roles.free, listing.has_headings, is_wanted=wanted is not None)
    for role, column in zip(("source", "target"), ends, strict=False):
        roles.give(role, column)


def _likely_ends(free: list[Column], has_headings: bool, is_wanted: bool) -> Sequence[Column]:
    """The first two columns of a narrow list, unless others share their values better. Else the only two that do."""
    if len(free) == 2:
        return free[:] if is_wanted or all(each.could_name_states for each in free) else ()
    pairs = [pair for pair in itertools.combinations(free[:MOST_UNKNOWN], 2) if are_ends(*pair)]
    if len(free) == 3 and (better := _better_than_the_first(free, pairs)):
        return better
    if len(free) == 3 and (free[2].is_numeric or not pairs):
        are_alike = free[0].is_numeric == free[1].is_numeric or not pairs
        if is_wanted or (are_alike and free[0].could_name_states and free[1].could_name_states):
            return free[:2]
    if len(pairs) != 1:
        return ()
    # Bare numbers in many columns are more likely a matrix, or runs.
    return pairs[0] if has_headings or is_wanted or not pairs[0][0].is_numeric else ()


def _better_than_the_first(free: list[Column], pairs: list[tuple[Column, Column]]) -> Sequence[Column]:
    """As where the weights come first. Small whole weights may be the names of nodes by chance."""
    first = free[0].overlap(free[1])
    best = max(pairs, key=lambda pair: pair[0].overlap(pair[1]), default=None)
    if best is None or len(free[0]) < ENOUGH_ROWS or best[0].overlap(best[1]) <= first:
        return ()
    if not are_ends(*free[:2]):
        return (
            best if best[0].overlap(best[1]) >= NEARLY_ALL or not all(each.could_name_states for each in free) else ()
        )
    if best[0].overlap(best[1]) == 1:
        readings = f"edges from {free[0]} to {free[1]}, or from {best[0]} to {best[1]}"
        refuse_doubt(readings, "--source, --target and --weight")
    return ()


def find_weight(roles: Roles, listing: Listing) -> None:
    candidates = [each for each in roles.free if _could_weigh(each, listing.has_headings)]
    if len(candidates) > 1:
        names = some([str(each) for each in candidates])
        raise InputError(
            f"Several columns could be the weight of edges from {roles['source']} to {roles['target']}: {names}. Name "
            "one with --weight, or give --weight none. If the rows are no edges, name the states with --state."
        )
    for column in candidates:
        if _may_be_time_or_id(column, roles):
            flags = f"--weight {column.place + 1} or --weight none for edges, or with --id, --time and --state"
            refuse_doubt(f"edges with weights, or with times or ids, in {column}, or visits with their times", flags)
        roles.give("weight", column)
        roles.guessed_weight = listing.has_headings
        if listing.has_headings and _may_describe_steps(column, roles):
            warn(f"{column} was taken for the weight. If each row counts once, give --weight none.")


def _may_describe_steps(column: Column, roles: Roles) -> bool:
    """A list of weights has each edge about once. Beside single steps stand their durations, or a traveller's age."""
    if roles.kind != "edges":
        return False
    pairs = count_pairs(roles.given["source"], roles.given["target"])
    return column.hint == "duration" or 2 * pairs <= len(column)


def _could_weigh(column: Column, has_headings: bool) -> bool:
    """Without headings, one number is enough, so that slips among the weights are reported."""
    if not has_headings:
        return bool(column.type_counts[NUMBER])
    is_row_number = len(column) > LEAST_ROWS and column.counts_rows
    is_other = column.hint in ("id", "time", "owner", "state") or names_an_id(column.heading)
    return column.is_numeric and not is_other and not is_row_number


def _may_be_time_or_id(column: Column, roles: Roles) -> bool:
    """Rows that are the steps of runs count once each, so a number beside them is seldom a weight."""
    if np.all((column.values > _UNIX_TIMES[0]) & (column.values < _UNIX_TIMES[1])):
        return True
    if roles.kind != "edges" or len(column) < ENOUGH_ROWS or np.ptp(column.values) == 0:
        return False
    if column.days is not None or (column.rises and column.is_whole):
        return True
    source, target = roles.given["source"], roles.given["target"]
    is_clock = np.mean(np.diff(column.values) > 0) >= REGULAR and follow_on(source, target)
    is_id = _joins_up_the_steps(column.top, source.top, target.top) and _joins_up_the_steps(column, source, target)
    return bool(is_clock or (is_id and column.variety <= FEW_STATES)) and has_repeated_pairs(source, target)


def _joins_up_the_steps(one: Column, source: Column, target: Column) -> bool:
    """Whether each step begins where the last with the same value ended."""
    runs = runs_of(one)
    order = np.argsort(runs, kind="stable")
    is_within = np.diff(runs[order]) == 0
    return bool(np.all((source.keys[order][1:] == target.keys[order][:-1])[is_within]))
