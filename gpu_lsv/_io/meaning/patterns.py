"""The evidence that two columns give together."""

import itertools
from typing import NoReturn

import numpy as np

from ..._errors import InputError
from .columns import SAMPLE_ROWS, Column
from .times import time_order

LEAST_ROWS = 4
"""Fewer rows show no pattern."""
FEW_STATES = 1 / 3
"""A column with at most this variety can hold a trajectory's states."""
MANY_NODES = 0.45
"""A column with more variety than this holds the ends of edges. A tree's parents have 0.5."""
SHARED = 0.5
"""Sources and targets have at least this share of their values in common."""
# The runs of a panel have at least so many rows on average.
_LEAST_RUN = 3


def are_ends(first: Column, second: Column) -> bool:
    could_be = first.could_name_states and second.could_name_states and len(first.distinct) > 1
    return could_be and first.overlap(second) >= SHARED


def follow_on(source: Column, target: Column) -> bool:
    """Whether most rows begin where the row before ended, as the steps of a run do."""
    return 2 * sum(a == b for a, b in zip(source.texts[1:], target.texts, strict=False)) > len(source.texts)


def comes_in_blocks(column: Column) -> bool:
    blocks = 1 + sum(a != b for a, b in itertools.pairwise(column.texts))
    return 1 < blocks == len(column.distinct) <= len(column.texts) * FEW_STATES


def has_repeated_pairs(first: Column, second: Column) -> bool:
    return len(set(zip(first.texts, second.texts, strict=True))) < len(first.texts)


def are_ids_and_states(first: Column, second: Column) -> bool:
    has_few_states = second.variety <= FEW_STATES and has_repeated_pairs(first, second)
    return comes_in_blocks(first) and has_few_states and first.overlap(second) < SHARED


def could_be_visits(first: Column, second: Column, third: Column) -> bool:
    """Whether two columns without a common name are ids and times, such as months by name, and the third a state."""
    if first.overlap(second) > 0 or has_repeated_pairs(first, second) or (first.is_numeric and second.is_numeric):
        return False
    if first.never_repeats or second.never_repeats or min(len(each.distinct) for each in (first, second, third)) < 2:
        return False
    is_complete = len(first) == len(first.names.texts) * len(second.names.texts)
    return not third.is_numeric or (third.is_whole and is_complete)


def is_panel(one: Column, time: Column) -> bool:
    """Within each id the times are all different, and leave out none that other ids have in between."""
    least_rows = LEAST_ROWS if time.holds_dates else 2 * LEAST_ROWS
    if len(one) < least_rows or not one.could_name_states or has_repeated_pairs(one, time):
        return False
    # A long list of edges is told by its sample: it has many targets, and they do not come in order.
    if len(one) > SAMPLE_ROWS and time.variety > FEW_STATES and not _mostly_rises(time.sample):
        return False
    moments = time_order(time)
    if moments is None:
        return False
    ids, rank = one.names.codes, np.unique(moments, return_inverse=True)[1]
    rows = np.bincount(ids)
    first, last = np.full(len(rows), len(rank)), np.zeros(len(rows), int)
    np.minimum.at(first, ids, rank)
    np.maximum.at(last, ids, rank)
    return bool(len(rows) > 1 and rows.mean() >= _LEAST_RUN and np.array_equal(last - first + 1, rows))


def _mostly_rises(column: Column) -> bool:
    """By the same step, as a clock does."""
    steps = np.diff(column.values)
    return not column.is_numeric or bool(np.mean(steps == np.median(steps)) > 0.5)


def refuse_doubt(readings: str, flags: str) -> NoReturn:
    raise InputError(f"Its columns could be {readings}. Say which with {flags}.")
