"""The roles of a list's columns, and those that flags and headings give."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..._errors import InputError, some
from ..options import Options
from .columns import Column
from .hints import calendar_rank, hinted_side
from .listing import Listing
from .patterns import LEAST_ROWS, MANY_NODES, NEARLY_ALL, are_ends, has_repeated_pairs, refuse_doubt
from .times import days_of_parts

_INDEX_HEADINGS = ("", "Unnamed: 0", "index", "X")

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
    finer_times: list[Column] = field(default_factory=list)  # as the month beside a year
    inner_ids: list[Column] = field(default_factory=list)  # as the trial beside a subject

    def __getitem__(self, role: str) -> Column | None:
        return self.given.get(role)

    def give(self, role: str, column: Column) -> None:
        if role not in self.given and column in self.free:
            self.given[role] = column
            self.free.remove(column)

    @property
    def kind(self) -> str | None:
        return next((kind for needed, kind in KINDS if needed <= self.given.keys()), None)

    @property
    def clock(self) -> list[Column]:
        return [self.given["time"], *self.finer_times] if "time" in self.given else []

    @property
    def ids(self) -> list[Column]:
        return [self.given["id"], *self.inner_ids] if "id" in self.given else []

    def drop_clock(self) -> None:
        """Its columns are left out, and get no other role."""
        self.given |= {f"unused {column}": column for column in self.clock}
        self.given.pop("time", None)
        self.finer_times = []

    def hinted(self, role: str) -> list[Column]:
        return [column for column in self.free if column.hint == role]

    def others(self, *columns: Column) -> list[Column]:
        taken = set(columns)
        return [column for column in self.free if column not in taken]

    def remarks(self, *used: str) -> tuple[str, ...]:
        """Which column played which of these roles, and which were left out."""
        played = [f"{role} {self.given[role]}" for role in used if role in self.given]
        if self.guessed_weight:
            played[-1] += " (a guess; see --weight)"
        played += [f"with {column}" for column in self.inner_ids + self.finer_times]
        unused = [column for role, column in self.given.items() if role not in used] + self.free
        left_out = [str(column) for column in sorted(unused, key=lambda column: column.place)]
        return (", ".join(played), f"left out: {some(left_out)}") if unused else (", ".join(played),)


def by_flags(roles: Roles, listing: Listing, options: Options) -> None:
    for role, name in options.columns.items():
        is_list = (
            role in ("id", "time") and "," in str(name) and all(column.heading != name for column in listing.columns)
        )
        names: Sequence[str | int] = str(name).split(",") if is_list else [name]
        columns = [_named_column(listing, role, each) for each in names]
        if taken := [column for column in columns if column not in roles.free]:
            raise InputError(f"--{role} names {taken[0]}, which another flag has named. Give each role its own column.")
        roles.give(role, columns[0])
        (roles.inner_ids if role == "id" else roles.finer_times).extend(columns[1:])
        roles.free = roles.others(*columns)
    if options.has_no_id:
        roles.free = [column for column in roles.free if column.hint not in ("id", "owner")]
    if options.is_unweighted:
        roles.free = [column for column in roles.free if column.hint != "weight"]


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


def by_headings(roles: Roles, options: Options, wanted: str | None) -> None:
    ends = None if wanted == "trajectory" and options.lag is None else _hinted_ends(roles)
    if ends and options.lag and options.kind is None and options.state is None:
        refuse_doubt("the ends of edges, by their headings, or runs, by --lag", "--kind edges or --kind trajectory")
    if ends and wanted != "trajectory":
        roles.give("source", ends[0])
        roles.give("target", ends[1])
    elif wanted in (None, "trajectory") and len(states := roles.hinted("state")) == 1:
        _give_state(roles, states[0], wanted)
    for role in ("id", "time", "weight"):
        for column in _likeliest_first(roles, role)[:1]:
            if _may_take(roles, role, column, wanted):
                roles.give(role, column)
    if "time" not in options.columns:
        _complete_the_clock(roles)


def _hinted_ends(roles: Roles) -> tuple[Column, Column] | None:
    """A source and a target by their headings. Plain words go first, and such as from_zone need cells that agree."""
    sources, targets = (_on_side(roles, role) for role in ("source", "target"))
    pairs = [(source, target) for source in sources for target in targets]
    plain = [
        pair for pair in pairs if all(each.hint in ("source", "target") or each not in roles.free for each in pair)
    ]
    if len(plain) > 1:  # One pair may be times, as start and end beside from and to.
        return max(plain, key=lambda pair: are_ends(*pair) and not pair[0].never_repeats)
    if plain:
        return plain[0]
    states = roles.hinted("state")
    if states and not any(are_ends(states[0], each) for each in sources + targets):
        return None
    return next((pair for pair in pairs if are_ends(*pair)), None) or _lone_end(roles, sources, targets)


def _on_side(roles: Roles, role: str) -> list[Column]:
    return [roles.given[role]] if roles[role] else [each for each in roles.free if hinted_side(each.heading) == role]


def _lone_end(roles: Roles, sources: list[Column], targets: list[Column]) -> tuple[Column, Column] | None:
    """Such as "prev" beside "curr", or "next" beside "state". The other end is the column with the same names."""
    if len(sources) + len(targets) != 1 or roles["state"]:
        return None
    (end,) = sources + targets
    partners = [each for each in roles.others(end) if each.hint in (None, "state") and each.could_name_states]
    partner = max(partners, key=end.overlap, default=None)
    if partner is None or not (are_ends(end, partner) or (not end.is_numeric and end.shared(partner))):
        return None
    if sources and partner.hint == "state" and (roles.hinted("time") or roles.hinted("id")):
        return None  # They are runs, with a lagged copy of their states.
    return (end, partner) if sources else (partner, end)


def _give_state(roles: Roles, state: Column, wanted: str | None) -> None:
    """In "state, other" with the same names on both sides, these are edges. Numbers may be shared by chance."""
    partners = [each for each in roles.others(state) if each.hint in (None, "target") and are_ends(state, each)]
    if state.is_numeric:
        partners = [each for each in partners if each.hint or state.overlap(each) >= NEARLY_ALL]
    if wanted or not partners:
        roles.give("state", state)


def _likeliest_first(roles: Roles, role: str) -> list[Column]:
    """An id that never repeats is the row's own."""
    hinted = roles.hinted(role)
    if role != "id":
        return hinted
    if not roles["state"]:
        return sorted(hinted, key=lambda column: column.never_repeats)
    return [each for each in hinted + roles.hinted("owner") if not each.never_repeats]


def _may_take(roles: Roles, role: str, column: Column, wanted: str | None) -> bool:
    """A heading is only a hint: it may not take a column that the states need."""
    others = [each for each in roles.others(column) if each.heading]
    if roles.kind is not None:
        return role != "weight" or not roles["state"]
    if role == "weight":
        return len(others) > 1 or any(each.holds_paths for each in others)
    if wanted in ("edges", "two-mode"):
        return len(others) > 1 and (role == "time" or column.never_repeats)
    may_be_an_end = role == "id" and column.place < 2 and len(others) < 3 and not roles.hinted("time")
    return bool(others) and not (may_be_an_end and are_ends(column, others[0]))


def _complete_the_clock(roles: Roles) -> None:
    """A time may need the other parts of its date. Where it repeats within a run, another column may be finer."""
    time, one = roles["time"], roles["id"]
    others = [each for each in roles.free if each.hint == "time" or calendar_rank(each.heading) is not None]
    if time is None or roles.kind == "edges" or not others:
        return

    def repeats(column: Column) -> bool:
        return has_repeated_pairs(one, column) if one else not column.never_repeats

    ranked = [each for each in (time, *others) if calendar_rank(each.heading) is not None]
    parts = sorted(ranked, key=lambda each: calendar_rank(each.heading) or 0)
    # A month needs its year, even where no run has it twice.
    is_a_date = time in parts and days_of_parts(parts) is not None
    if not is_a_date and not repeats(time):
        return
    if not is_a_date and (finer := [each for each in others if not repeats(each)]):
        roles.free = [time, *roles.others(finer[0])]
        roles.given["time"] = finer[0]
    elif time in parts:
        roles.given["time"], *roles.finer_times = parts
        roles.free = roles.others(*parts)


def find_index(roles: Roles) -> None:
    """A column without a heading, as pandas and R write it, or one that counts the rows of a wider list."""
    for column in roles.free[2:]:
        if column.heading in _INDEX_HEADINGS and column.counts_rows:
            roles.give("index", column)
    for column in roles.free[:2]:
        others = roles.others(column)
        if column.heading in _INDEX_HEADINGS:
            is_index = bool(others or roles.kind) and (
                column.counts_again_and_again or column.variety > NEARLY_ALL or _numbers_parts(column)
            )
        else:
            is_wide = len(others) >= 2 and len(column) >= LEAST_ROWS
            is_index = is_wide and column.place == 0 and column.counts_rows and _is_no_source(column, *others[:2])
        if not is_index:
            return
        roles.give("older index" if roles["index"] else "index", column)


def _numbers_parts(column: Column) -> bool:
    """Whether it never repeats within one of the files that were joined."""
    parts = np.split(column.levels.codes, np.searchsorted(column.body.lines, column.body.joins))
    return len(parts) > 1 and all(len(np.unique(part)) == len(part) for part in parts)


def _is_no_source(counter: Column, second: Column, third: Column) -> bool:
    """The sources of a ring or a tree count the rows too, but their targets vary, and are among them."""
    are_parents = np.all(second.values < counter.values) and np.all(np.diff(second.values) >= 0)
    if are_parents and counter.hint is None and third.is_numeric and not are_ends(second, third):
        refuse_doubt("the edges of a tree, or an index beside a list", "--source and --target, or --id and --state")
    return second.variety <= MANY_NODES or (are_ends(second, third) and not are_ends(counter, second))
