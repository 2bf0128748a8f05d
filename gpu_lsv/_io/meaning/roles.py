"""Gives each column of a list its role, and turns the roles into a kind.

The user's flags come first, then headings that are known words, and then the evidence of the cells.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..._errors import InputError, some
from ..numbers import is_number
from ..options import Options
from .columns import Column
from .headings import Listing, hinted_role
from .patterns import (
    FEW_STATES,
    LEAST_ROWS,
    MANY_NODES,
    SHARED,
    are_ends,
    are_ids_and_states,
    comes_in_blocks,
    could_be_visits,
    follow_on,
    has_repeated_pairs,
    is_panel,
    refuse_doubt,
)

_INDEX_HEADINGS = ("", "Unnamed: 0", "index", "X")
_NEARLY_ALL = 0.9
# Among more columns without a role, some pair fits a pattern by chance.
_MOST_UNKNOWN = 12
# Seconds since 1970, from 1985 to 2065.
_UNIX_TIMES = (5e8, 3e9)

KINDS = (
    # The roles that must be there, and the kind that they make. The first rule that fits decides.
    ({"source", "target"}, "edges"),
    ({"state"}, "trajectory"),
    ({"path"}, "trajectory"),
)


@dataclass
class Roles:
    free: list[Column]
    given: dict[str, Column] = field(default_factory=dict)
    guessed_weight: bool = False

    def __getitem__(self, role: str) -> Column | None:
        return self.given.get(role)

    def give(self, role: str, column: Column) -> None:
        if role not in self.given and column in self.free:
            self.given[role] = column
            self.free.remove(column)

    @property
    def kind(self) -> str | None:
        return next((kind for needed, kind in KINDS if needed <= self.given.keys()), None)

    def remarks(self, *used: str) -> tuple[str, ...]:
        """Which column played which of these roles, and which were left out."""
        played = [f"{role} {self.given[role]}" for role in used if role in self.given]
        if self.guessed_weight:
            played[-1] += " (a guess; see --weight)"
        unused = [column for role, column in self.given.items() if role not in used] + self.free
        left_out = [str(column) for column in sorted(unused, key=lambda column: column.place)]
        return (", ".join(played), f"left out: {some(left_out)}") if unused else (", ".join(played),)


def roles_of(listing: Listing, options: Options) -> Roles:
    roles, wanted = Roles(list(listing.columns)), options.implied_kind
    _by_flags(roles, listing, options)
    _by_headings(roles, options)
    if roles.kind is None and wanted in (None, "trajectory"):
        _find_path(roles)
    _find_index(roles)
    if roles.kind is None and wanted in (None, "trajectory"):
        for find in (_find_panel, _find_time, _find_state):
            find(roles, wanted)
    is_by_id = wanted is None and options.id is not None
    if roles.kind is None and wanted != "trajectory" and not is_by_id:
        _find_ends(roles, listing, wanted)
    if roles["state"]:
        _find_panel(roles, "trajectory")
        _find_time(roles, "trajectory")
        _find_id(roles)
    elif roles.kind and not roles["weight"] and not options.is_unweighted:
        _find_weight(roles, listing)
    return roles


def _by_flags(roles: Roles, listing: Listing, options: Options) -> None:
    for role, name in options.columns.items():
        column = _named_column(listing, role, name)
        if column not in roles.free:
            raise InputError(f"--{role} names {column}, which another flag has named. Give each role its own column.")
        roles.give(role, column)
    if options.is_unweighted:
        roles.free = [column for column in roles.free if hinted_role(column.heading) != "weight"]


def _named_column(listing: Listing, role: str, name: str | int) -> Column:
    """A heading goes before a number, which counts from 1."""
    for spelling in (str, str.casefold) if isinstance(name, str) else ():
        matching = [column for column in listing.columns if spelling(column.heading or "") == spelling(str(name))]
        if len(matching) == 1:
            return matching[0]
    if str(name).isdecimal() and 1 <= int(name) <= len(listing.columns):
        return listing.columns[int(name) - 1]
    headings = some([str(column) for column in listing.columns], 20)
    raise InputError(f"--{role} {name} names no one column. Give its heading, or its number from 1: {headings}.")


def _by_headings(roles: Roles, options: Options) -> None:
    wanted = options.implied_kind
    hinted: dict[str | None, list[Column]] = {}
    for column in roles.free:
        hinted.setdefault(hinted_role(column.heading), []).append(column)
    ends = [hinted.get(role, []) or ([roles.given[role]] if roles[role] else []) for role in ("source", "target")]
    if all(ends) and options.lag and options.kind is None and options.state is None:
        refuse_doubt("the ends of edges, by their headings, or runs, by --lag", "--kind edges or --kind trajectory")
    if wanted != "trajectory" and all(ends):
        roles.give("source", ends[0][0])
        roles.give("target", ends[1][0])
    elif wanted in (None, "trajectory") and len(states := hinted.get("state", [])) == 1:
        # In "state, other" with the same names on both sides, these are edges.
        partners = [column for column in roles.free if column is not states[0] and are_ends(states[0], column)]
        if wanted or not any(hinted_role(column.heading) in (None, "target") for column in partners):
            roles.give("state", states[0])
    for role in ("time", "id", "weight"):
        for column in hinted.get(role, [])[:1]:
            if _may_take(roles, role, column, wanted):
                roles.give(role, column)


def _may_take(roles: Roles, role: str, column: Column, wanted: str | None) -> bool:
    """A heading is only a hint: it may not take a column that the states need."""
    others = [each for each in roles.free if each is not column and each.heading]
    if roles.kind is not None:
        return role != "weight" or not roles["state"]
    if role == "weight":
        return len(others) > 1 or any(each.holds_paths for each in others)
    if wanted in ("edges", "two-mode"):
        return len(others) > 1 and (role == "time" or column.never_repeats)
    is_an_end = role == "id" and column.place < 2 and any(are_ends(column, each) for each in others[:1])
    return bool(others) and not is_an_end


def _find_index(roles: Roles) -> None:
    """A column without a heading, as pandas and R write it, or one that counts the rows of a wider list."""
    for column in roles.free[2:]:
        if column.heading in _INDEX_HEADINGS and column.counts_rows:
            roles.give("index", column)
    for column in roles.free[:2]:
        others = [each for each in roles.free if each is not column]
        if column.heading in _INDEX_HEADINGS:
            is_index = bool(others or roles.kind) and (column.variety > _NEARLY_ALL or column.counts_again_and_again)
        else:
            is_wide = len(others) >= 2 and len(column) >= LEAST_ROWS
            is_index = is_wide and column.place == 0 and column.counts_rows and _is_no_source(column, *others[:2])
        if not is_index:
            return
        roles.give("older index" if roles["index"] else "index", column)


def _is_no_source(counter: Column, second: Column, third: Column) -> bool:
    """The sources of a ring or a tree count the rows too, but their targets vary, and are among them."""
    return second.variety <= MANY_NODES or (are_ends(second, third) and not are_ends(counter, second))


def _find_path(roles: Roles) -> None:
    for column in roles.free:
        if column.holds_paths:
            roles.give("path", column)


def _find_panel(roles: Roles, wanted: str | None) -> None:
    """An id and a time, beside one column for the states."""
    if (roles["id"] and roles["time"]) or len(roles.free) > _MOST_UNKNOWN:
        return
    ids = [roles.given["id"]] if roles["id"] else roles.free
    times = (
        [roles.given["time"]] if roles["time"] else [each for each in roles.free if each.is_numeric or each.holds_dates]
    )
    for one, time in itertools.product(ids, times):
        rest = [each for each in roles.free if each not in (one, time) and each.could_name_states]
        if one is time or not (roles["state"] or len(rest) == 1) or not is_panel(one, time):
            continue
        if time.never_repeats and not roles["id"]:  # One clock for all the rows needs no id.
            continue
        if not (wanted or roles["id"]) and _are_named_edges(one, rest[0], time):
            continue
        is_hinted = wanted or roles["id"] or roles["time"]
        if is_hinted or not rest[0].is_numeric or _is_panel_and_no_graph(one, time, rest[0]):
            roles.give("id", one)
            roles.give("time", time)
            return


def _are_named_edges(one: Column, state: Column, time: Column) -> bool:
    """Ids are seldom the names of states. If they are, and the numbers come last, those are weights."""
    if state.is_numeric or not are_ends(one, state):
        return False
    if time.place < max(one.place, state.place):
        refuse_doubt("edges, or an id, a time and a state", "--source and --target, or --id, --time and --state")
    return True


def _is_panel_and_no_graph(one: Column, time: Column, state: Column) -> bool:
    """Three columns of whole numbers are edges with weights, unless the first two have little in common."""
    if not one.place < time.place < state.place:
        return False
    are_all_targets = one.distinct <= time.distinct and len(time.distinct) < 2 * len(one.distinct)
    if are_all_targets:
        return False
    if one.overlap(time) <= SHARED:
        return True
    if len(one) == len(one.distinct) * len(time.distinct):
        refuse_doubt("edges with weights, or an id, a time and a state", "--kind edges or --kind trajectory")
    return False


def _find_time(roles: Roles, wanted: str | None) -> None:
    """A column that holds dates, or rises from row to row."""
    for column in list(roles.free):
        others = [each for each in roles.free if each is not column]
        if roles["time"] or not (others or roles["state"]):
            return
        if column.holds_dates or (column.rises and (wanted or _is_time_and_no_source(column, others))):
            roles.give("time", column)


def _is_time_and_no_source(rising: Column, others: list[Column]) -> bool:
    """The sources of a ring or a tree rise too, but their targets seldom repeat."""
    if rising.place > others[0].place:
        return False
    if not rising.is_whole:
        return True
    if len(others) > 1 or len(rising) < LEAST_ROWS or others[0].never_repeats:
        return False
    if others[0].variety <= FEW_STATES or not others[0].is_numeric:
        return True
    if others[0].variety <= MANY_NODES:
        refuse_doubt("edges, or times with their states", "--kind edges or --kind trajectory")
    return False


def _find_state(roles: Roles, wanted: str | None) -> None:
    varying = [each for each in roles.free if each.could_name_states and len(each.distinct) > 1]
    if len(roles.free) == 1:
        roles.give("state", roles.free[0])
    elif len(varying) == 1 and (roles["time"] or roles["id"]):
        roles.give("state", varying[0])
    elif len(varying) == 2 and wanted is None:
        _require_edges(roles, *varying)


def _require_edges(roles: Roles, first: Column, second: Column) -> None:
    """Two columns of names are about to be read as edges. Refuse if they are as likely to be runs."""
    if (roles["time"] or roles["id"]) and not are_ends(first, second):
        refuse_doubt(f"a trajectory of {first} or of {second}, or edges", "--state and --id, or --kind edges")
    if roles["time"] and not follow_on(first, second):
        refuse_doubt("edges with their times, or two trajectories", "--kind edges or --kind trajectory")
    if len(roles.free) == 2 and are_ids_and_states(first, second):
        refuse_doubt("edges, or ids with their states", "--id and --state, or --kind edges")


def _find_id(roles: Roles) -> None:
    """Beside a state: a column that tells equal times apart or, without times, one whose values come in blocks."""
    time, state = roles["time"], roles.given["state"]
    for column in [each for each in roles.free if each.could_name_states]:
        if time:
            is_id = not time.never_repeats and not has_repeated_pairs(column, time)
        else:
            is_id = column.place < state.place and comes_in_blocks(column)
        if is_id:
            roles.give("id", column)


def _find_ends(roles: Roles, listing: Listing, wanted: str | None) -> None:
    for given, other in (("source", "target"), ("target", "source")):
        if roles[given] and roles.free:
            roles.give(other, max(roles.free, key=roles.given[given].overlap))
            return
    ends = _likely_ends(roles.free, listing.has_headings, is_wanted=wanted is not None)
    if wanted is None and ends and len(roles.free) == 3 and could_be_visits(*roles.free):
        refuse_doubt("edges, or an id, a time and a state", "--id, --time and --state, or --kind edges or two-mode")
    for role, column in zip(("source", "target"), ends, strict=False):
        roles.give(role, column)


def _likely_ends(free: list[Column], has_headings: bool, is_wanted: bool) -> Sequence[Column]:
    """The first two columns of a narrow list. In a wider one, the only two that share their values."""
    pairs = [pair for pair in itertools.combinations(free[:_MOST_UNKNOWN], 2) if are_ends(*pair)]
    is_narrow = len(free) == 2 or (len(free) == 3 and (free[2].is_numeric or not pairs))
    if is_narrow:
        are_alike = free[0].is_numeric == free[1].is_numeric or not pairs
        if is_wanted or (are_alike and free[0].could_name_states and free[1].could_name_states):
            return free[:2]
    if len(pairs) != 1:
        return ()
    # Bare numbers in many columns are more likely a matrix, or runs.
    return pairs[0] if has_headings or is_wanted or not pairs[0][0].is_numeric else ()


def _find_weight(roles: Roles, listing: Listing) -> None:
    candidates = [each for each in roles.free if _could_weigh(each, listing.has_headings)]
    if len(candidates) > 1:
        names = some([str(each) for each in candidates])
        raise InputError(
            f"Several columns could be the weight: {names}. Name one with --weight, or give --weight none."
        )
    for column in candidates:
        if np.all((column.sample.values > _UNIX_TIMES[0]) & (column.sample.values < _UNIX_TIMES[1])):
            flags = f"--weight {column.place + 1} or --weight none for edges, or with --id, --time and --state"
            refuse_doubt(f"edges with weights or with times in {column}, or visits with their times", flags)
        roles.give("weight", column)
        roles.guessed_weight = listing.has_headings


def _could_weigh(column: Column, has_headings: bool) -> bool:
    """Without headings, one number is enough, so that slips among the weights are reported."""
    if not has_headings:
        return any(map(is_number, column.texts))
    is_row_number = len(column) > LEAST_ROWS and column.counts_rows
    return column.is_numeric and hinted_role(column.heading) not in ("id", "time") and not is_row_number
