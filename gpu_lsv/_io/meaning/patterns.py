"""The evidence that two columns give together."""

from typing import NoReturn

import numpy as np

from ..._arrays import Host
from ..._errors import InputError
from ..._input.persistence import Persistence
from ..._input.trajectories import factorised
from .columns import Column

LEAST_ROWS = 4
"""Fewer rows show no pattern."""
ENOUGH_ROWS = 20
"""A pattern that holds for so many rows is no accident."""
MOST_UNKNOWN = 12
"""Among more columns without a role, some pair fits a pattern by chance."""
FEW_STATES = 1 / 3
"""A column with at most this variety can hold a trajectory's states."""
MANY_NODES = 0.45
"""A column with more variety than this holds the ends of edges. A tree's parents have 0.5."""
SHARED = 0.5
"""Sources and targets have at least this share of their values in common."""
NEARLY_ALL = 0.9
# A run enters each of its states at least so often on average.
_VISITS = 1.2


def are_ends(first: Column, second: Column) -> bool:
    could_be = first.could_name_states and second.could_name_states and len(first.distinct) > 1
    return could_be and first.overlap(second) >= SHARED


def follow_on(source: Column, target: Column) -> bool:
    """Whether most rows begin where the row before ended, as the steps of a run do."""
    return 2 * int(np.sum(source.keys[1:] == target.keys[:-1])) > len(source)


def comes_in_blocks(column: Column) -> bool:
    """Each value has one block of rows, in each of the files that were joined."""
    runs = runs_of(column)
    blocks = 1 + int(np.count_nonzero(np.diff(runs)))
    return len(column.distinct) > 1 and blocks <= len(column) * FEW_STATES and blocks == len(factorised(runs)[0])


def count_pairs(first: Column, second: Column) -> int:
    """How many distinct pairs of values the rows have."""
    pairs = np.sort(first.levels.codes.astype(np.int64) * len(second.levels.keys) + second.levels.codes)
    return 1 + int(np.count_nonzero(np.diff(pairs)))


def has_repeated_pairs(first: Column, second: Column) -> bool:
    return count_pairs(first.top, second.top) < len(first.top) or count_pairs(first, second) < len(first)


def decides(first: Column, second: Column) -> bool:
    """Whether each value of the first goes with just one of the second."""
    partner = np.empty(len(first.levels.keys), second.levels.codes.dtype)
    partner[first.levels.codes] = second.levels.codes
    return bool(np.array_equal(partner[first.levels.codes], second.levels.codes))


def runs_of(one: Column, *others: Column) -> Host:
    """A number for each row's run. The same id in another of the joined files is another run."""
    runs = one.levels.codes
    for column in others:
        runs = factorised(runs.astype(np.int64) * len(column.levels.keys) + column.levels.codes)[1]
    return runs + (int(runs.max()) + 1) * one.body.parts if one.body.joins.size else runs


def persistence(state: Column, runs: Host, moments: Host | None = None) -> Persistence:
    """Of the states within these runs, by time or else in the order of the file."""
    order = np.argsort(runs, kind="stable") if moments is None else np.lexsort((moments, runs))
    codes, is_within = state.levels.codes[order], np.diff(runs[order]) == 0
    return Persistence.of(codes[:-1][is_within], codes[1:][is_within])


def comes_back(state: Column, one: Column) -> bool:
    """Whether, for one value of `one`, states return after others. An edge that is listed several times does not."""
    codes = _run_by_run(state, one)
    return bool(1 + np.count_nonzero(np.diff(codes)) >= _VISITS * (codes.max() + 1))


def has_memory(state: Column, one: Column) -> bool:
    """Whether, for one value of `one`, a state tells of the next. The targets of one source's edges do not."""
    codes, sizes = _run_by_run(state, one), np.bincount(runs_of(one))
    starts, sizes = np.repeat(np.cumsum(sizes) - sizes, sizes), np.repeat(sizes, sizes)
    # Frames that are half a run apart have only the run in common.
    near, far = (starts + (np.arange(len(codes)) - starts + shift) % sizes for shift in (1, sizes // 2))
    return comes_back(state, one) and Persistence.of(codes, codes[near]).beats(Persistence.of(codes, codes[far]))


def _run_by_run(state: Column, one: Column) -> Host:
    """The states in the order of the runs, numbered apart for each run."""
    return factorised(runs_of(one, state))[1][np.argsort(runs_of(one), kind="stable")]


def refuse_doubt(readings: str, flags: str) -> NoReturn:
    raise InputError(f"Its columns could be {readings}. Say which with {flags}.")
