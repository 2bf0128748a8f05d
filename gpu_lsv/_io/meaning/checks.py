"""Looks at the chain that a reading gives, for signs that the reading is wrong.

A strong sign is an error, unless flags have asked for that very reading. Then it is a warning, as a weak sign is.
"""

import unicodedata

import numpy as np

from ..._arrays import Host
from ..._errors import InputError, warn
from ..._input.margins import TOTALS
from ..._input.objects import Chain
from ..._input.persistence import Persistence
from ..._input.trajectories import Steps, missing_names
from ..numbers import is_missing
from ..options import Options
from ..table import NUMBER
from .columns import Column
from .dates import is_date
from .headings import FIRST_STATES
from .hints import hinted_role, in_any_capitals
from .listing import Listing
from .patterns import (
    ENOUGH_ROWS,
    FEW_STATES,
    NEARLY_ALL,
    are_ends,
    comes_back,
    comes_in_blocks,
    count_pairs,
    decides,
    follow_on,
    has_memory,
    has_repeated_pairs,
)
from .roles import Roles
from .times import Ordering

# A state in a smaller share of the rows is rare. Words among numbers that are commoner are states like the others.
_RARE = 0.1
# A column parts runs that were mixed if the next state is then told right so much more often.
_CLEARER = 1.25
# What Stata, SPSS, TraMineR and people write for a missing state.
_MISSING_MARKS = frozenset([*".*?-%", "-9", "-99", "-999", "-9999"])
_TOTALS = in_any_capitals(TOTALS)


def _report(sign: str, *, is_fatal: bool) -> None:
    if is_fatal:
        raise InputError(sign)
    warn(sign)


def check_states(steps: Steps, *, is_asked_for: bool) -> None:
    """Runs in which hardly a state recurs are ids, times or measurements."""
    if all(is_date(str(state)) for state in steps.states if state is not None) and any(steps.states):
        _report("Its states would be dates. Name the column of states with --state.", is_fatal=not is_asked_for)
    if len(steps.codes) >= ENOUGH_ROWS and len(steps.states) > NEARLY_ALL * len(steps.codes):
        _report(
            f"Its {len(steps.codes):,} frames have {len(steps.states):,} different states, so those may be ids or "
            "times. Name the right column with --state, or confirm this one with --kind trajectory.",
            is_fatal=not is_asked_for,
        )


def check_counts(counts: Chain) -> None:
    """Of the chain that comes out of runs or edges."""
    names = list(map(str, counts.states or ()))
    _check_marks(names)
    _check_totals(names, counts)
    _check_spellings(names, counts)


def _check_marks(names: list[str]) -> None:
    marks = list(_MISSING_MARKS.intersection(names))
    # Where there are more signs or negative numbers, they are an alphabet of their own.
    if len(marks) == 1 and sum(not name[:1].isalnum() for name in names) == 1:
        warn(f"{marks[0]!r} was read as a state. If it marks a missing one, give --missing='{marks[0]}'.")


def _check_totals(names: list[str], counts: Chain) -> None:
    """The margins of a crosstab that was stacked into a list take half of every row."""
    for state in map(names.index, _TOTALS.intersection(names)):
        into = np.ravel(counts.matrix[:, [state]].sum(axis=1))
        if len(names) > 2 and np.allclose(2 * into, np.ravel(counts.matrix.sum(axis=1))):
            raise InputError(f"{names[state]!r} holds the totals of the others. Give --missing '{names[state]}'.")


def _check_spellings(names: list[str], counts: Chain) -> None:
    """A rare state that differs from a common one only in capitals, width or a final stop is likely a slip."""
    written = "\0".join([*names, ""])
    folded = unicodedata.normalize("NFKC", written).casefold().replace(".\0", "\0")
    if folded == written:
        return
    plain = folded.split("\0")[:-1]
    if len(set(plain)) == len(names):
        return
    # A slip on one heavy edge is rare among the edges, and one in a run among the steps.
    for weights in (counts.matrix > 0, counts.matrix):
        if pair := _rare_twin(plain, weights.sum(axis=0) + weights.sum(axis=1)):
            rare, common = (repr(names[state][:30]) for state in pair)
            warn(f"{rare} and {common} were read as two states. If they are one, correct it.")
            return


def _rare_twin(plain: list[str], uses: Host) -> tuple[int, int] | None:
    commonest: dict[str, int] = {}
    for state in np.argsort(-uses, kind="stable").tolist():
        twin = commonest.setdefault(plain[state], state)
        if len(plain[state]) > 1 and uses[state] < FEW_STATES * uses[twin]:
            return state, twin
    return None


def check_names(listing: Listing, columns: list[Column], options: Options) -> None:
    """Of the columns that hold states."""
    _check_headings_among_states(listing, columns, options)
    for column in columns:
        _check_words_among_numbers(column, options)


def _check_headings_among_states(listing: Listing, columns: list[Column], options: Options) -> None:
    """A row whose states are all headings is the top of another file, perhaps with its columns in another order."""
    headings = [each.heading or "" for each in columns]
    if not listing.has_headings:  # They went unrecognised, since they recur.
        headings = [columns[0].body.cell(0, each.place) for each in columns]
        if (
            set(map(hinted_role, headings)) not in ({"source", "target"}, {"state"})
            or headings[0].lower() in FIRST_STATES
        ):
            return
    spellings = in_any_capitals(filter(None, headings))
    words = columns[0].body.words
    codes = np.array(words.known(spellings), np.int32)
    is_heading = np.logical_and.reduce([np.isin(each.codes, codes[words.types(codes) != NUMBER]) for each in columns])
    if 0 < is_heading.sum() <= max(_RARE * len(is_heading), 2) < len(is_heading):
        _report(
            f"Line {columns[0].first_line(is_heading)} looks like a heading, and would give states. Where files were "
            "joined, give each the same headings. If it is data, give --no-header or name the columns by number.",
            is_fatal=options.header is not False
            and not any(str(each).isdecimal() for each in options.columns.values()),
        )


def _check_words_among_numbers(column: Column, options: Options) -> None:
    """A slip, or a mark for a missing value, would become a state."""
    if not column.is_numeric or column.type_counts[NUMBER] == len(column):
        return
    words, known = column.body.words, missing_names(options.missing) | _MISSING_MARKS
    odd = [
        text for text in column.texts if text not in known and words.types(np.array(words.known([text])))[0] != NUMBER
    ]
    is_odd = np.isin(column.codes, words.known(odd))
    are_marks = all(is_missing(text) or not any(map(str.isalnum, text)) for text in odd)
    if odd and (are_marks or is_odd.sum() < max(2, _RARE * len(column))):
        text = column.body.cell(int(is_odd.argmax()), column.place)
        warn(f"Line {column.first_line(is_odd)}: {text[:30]!r}, among numbers, was read as a state. See --missing.")


def check_left_out(roles: Roles, ordering: Ordering, options: Options) -> None:
    """A column that was not used may part the runs, weigh them, or hold the states that were meant."""
    _check_movement(roles, options)
    for column in roles.free:
        if (column.heading or "").lower() in ("weight", "weights") and column.is_numeric:
            warn(f"{column} was left out. If it weighs the steps, give --weight {column.as_argument}.")
        elif roles["id"] and roles["time"]:  # Those two leave no doubt of the order.
            continue
        elif column.could_name_states and len(column.distinct) > 1 and column.variety <= FEW_STATES:
            _check_parting(column, roles, ordering, is_asked_for=options.id is not None)


def _check_movement(roles: Roles, options: Options) -> None:
    """A column such as the state in which each customer lives describes the runs, and is not what they go through."""
    one, state = roles["id"], roles.given["state"]
    if one is None or not decides(one, state):
        return
    if moving := [each for each in roles.free if each.could_name_states and not decides(one, each)]:
        _report(
            f"No run ever changes its {state}. If the states are in {moving[0]}, give --state {moving[0].as_argument}.",
            is_fatal=options.state is None,
        )


def _check_parting(column: Column, roles: Roles, ordering: Ordering, *, is_asked_for: bool) -> None:
    state, ids = roles.given["state"], [each.as_argument for each in roles.ids]
    flag = ",".join([*ids, column.as_argument])
    own, states = column.levels.codes[ordering.rows], state.levels.codes[ordering.rows]
    is_step = ~ordering.is_new_run
    changes = is_step & (np.diff(own) != 0)
    if not changes.any() or decides(column, state):
        return
    runs = np.append(0, np.cumsum(ordering.is_new_run)) * len(column.levels.keys) + own
    order = np.argsort(runs, kind="stable")
    is_within = np.diff(runs[order]) == 0
    is_in_blocks = np.count_nonzero(np.diff(runs)) == np.count_nonzero(~is_within) <= FEW_STATES * len(runs)
    is_mixed = _persistence(states[order], is_within).beats(_persistence(states, is_step), times=_CLEARER)
    # A coarser name for the states, such as their well, changes seldom and parts them just as well.
    is_coarser_name = decides(state, column) and changes.mean() < _RARE and not is_in_blocks
    is_parted = is_in_blocks and _are_unlike_the_others(states, changes, is_step & ~changes)
    if is_parted or (is_mixed and not is_coarser_name):
        _report(
            f"{column} was left out, but the states of {state} go on within its values and not across them. If it "
            f"tells the runs apart, give --id {flag}; if not, --id {','.join(ids) or 'none'}.",
            is_fatal=not is_asked_for,
        )
    elif not is_asked_for and (is_in_blocks or not roles["id"]):
        warn(f"Only the column {state} was read as states. If {column} tells runs apart, give --id {flag}.")


def _persistence(states: Host, is_step: Host) -> Persistence:
    return Persistence.of(states[:-1][is_step], states[1:][is_step])


def _are_unlike_the_others(states: Host, chosen: Host, others: Host) -> bool:
    """Whether most of the chosen steps are never seen otherwise, although most of the others are seen again."""
    steps = states[:-1].astype(np.int64) * (int(states.max()) + 1) + states[1:]
    usual = np.unique(steps[others])
    return len(usual) <= FEW_STATES * others.sum() and 2 * np.isin(steps[chosen], usual).sum() < chosen.sum()


def check_ends(roles: Roles, options: Options) -> None:
    """Edges lead to states that other edges leave."""
    source, target = roles.given["source"], roles.given["target"]
    if options.implied_kind is not None or options.is_unweighted:
        return
    if _are_times(source, target, roles):
        raise InputError(
            f"{source} holds times or measurements, and would give a state for each. For spells, see that each row "
            "has a start, and give --id, --time and --state; for edges, --source and --target."
        )
    is_headed = (source.hint, target.hint) == ("source", "target")
    if not is_headed and (one := _likely_id(roles, source, target)):
        state = target if one is source else source
        flags = f"--id {one.as_argument} --state {state.as_argument}" if len(roles.given) + len(roles.free) == 2 else ""
        raise InputError(
            "Its columns could be edges, or ids with their states. Say which with "
            f"{flags or '--id, --time and --state'}, or --kind edges or --kind two-mode."
        )
    if len(source) >= ENOUGH_ROWS and not source.shared(target):
        warn(
            f"No state in {source} is ever a target, so no walk goes on. If the edges have no direction, give "
            "--undirected or --kind two-mode; if they are runs, --id and --state."
        )
    elif not is_headed and not options.transpose and _run_backwards(source, target):
        warn(f"Each step seems to begin in {target}, or else the newest is first. To reverse them, give --transpose.")


def _are_times(source: Column, target: Column, roles: Roles) -> bool:
    """As in spells that have a flaw, and so were not recognised."""
    if not source.is_numeric:
        return source.holds_dates
    mostly_rise = np.mean(target.values > source.values) > NEARLY_ALL
    if source.is_whole:
        return bool(mostly_rise and roles.hinted("state") and follow_on(source, target))
    return bool(mostly_rise or source.variety > NEARLY_ALL)


def _run_backwards(source: Column, target: Column) -> bool:
    """Whether the rows are steps, each of which ends where the last one began."""
    if len(source) < ENOUGH_ROWS or not follow_on(target, source) or not has_repeated_pairs(source, target):
        return False
    return bool(np.sum(target.keys[1:] == source.keys[:-1]) > np.sum(source.keys[1:] == target.keys[:-1]))


def _likely_id(roles: Roles, source: Column, target: Column) -> Column | None:
    """The end that may name runs, while the other end or a third column holds their states."""
    if not source.shared(target) and _could_be_visits(roles, source, target):
        return source
    # Words that are in both columns are states. Numbers may be in both by chance.
    if source.overlap(target) >= NEARLY_ALL and (roles["weight"] or not source.is_numeric):
        return None
    if not has_repeated_pairs(source, target) or follow_on(source, target) or follow_on(target, source):
        return None
    orders = (source, target), (target, source)
    return next((one for one, state in orders if _may_be_runs(one, state, is_weighted=bool(roles["weight"]))), None)


def _may_be_runs(one: Column, state: Column, *, is_weighted: bool) -> bool:
    if state.variety > FEW_STATES or len(one.distinct) < 2 or not comes_back(state, one):
        return False
    is_blocked = comes_in_blocks(one) and not is_weighted
    if count_pairs(one, state) > FEW_STATES * len(one):
        return is_blocked and not are_ends(one, state)
    return not are_ends(one, state) or has_memory(state, one) or (is_blocked and one.overlap(state) < 1)


def _could_be_visits(roles: Roles, first: Column, second: Column) -> bool:
    """Whether the ends may be ids and times, such as months by name, and a third column the states."""
    third = roles["weight"] or next(iter(roles.free), None)
    if third is None or len(third.distinct) < 2 or first.never_repeats or second.never_repeats:
        return False
    if not third.is_numeric:
        return True
    is_complete = len(first) == len(first.distinct) * len(second.distinct) == count_pairs(first, second)
    return third.is_whole and is_complete and not (first.is_numeric and second.is_numeric)
