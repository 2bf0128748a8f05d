"""Chains from observed sequences of states."""

import math
import sys
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import Host
from .._backend import computed, to_host
from .._errors import InputError, warn, whole_number
from .build import from_counts
from .objects import Chain, is_instance

# Whole numbers within so many times their count are numbered through a table, which is faster than sorting.
_DENSE_RANGE = 4
GAP = -1
"""The code of a frame without a state."""

State = int | str | None


class Steps(NamedTuple):
    """Runs, one after the other."""

    states: list[State]  # whole numbers or strings, with None for a gap; they need not be distinct
    codes: Host  # into `states`, for each frame
    starts: Host  # of each run
    weights: Host | None = None  # how often each run counts

    @classmethod
    def joined(cls, parts: Sequence["Steps"]) -> "Steps":
        if len(parts) == 1:
            return parts[0]
        first_code = np.cumsum([0, *(len(part.states) for part in parts)])
        first_frame = np.cumsum([0, *(len(part.codes) for part in parts)])
        return cls(
            [state for part in parts for state in part.states],
            np.concatenate([part.codes + first for part, first in zip(parts, first_code, strict=False)]),
            np.concatenate([part.starts + first for part, first in zip(parts, first_frame, strict=False)]),
            np.concatenate([np.ones(len(part.starts)) if part.weights is None else part.weights for part in parts]),
        )


def from_trajectories(trajectories: Any, *, lag: int = 1, missing: Any = None) -> Chain:
    """The chain estimated from one sequence of states, or from several.

    Every pair of states `lag` steps apart within a trajectory counts as one transition. States
    may be whole numbers or strings; those that occur are the chain's, in sorted order. Several
    trajectories are a list, the rows of an array, or the values of a dict or an .npz file.

    None and NaN are gaps, and so is the value `missing`, or each in a list of them. No step is counted across a gap.

    Examples
    --------
    >>> import gpu_lsv
    >>> chain = gpu_lsv.from_trajectories([["a", "a", "b"], ["b", "b", "b", "a"]])
    >>> chain.states, chain.matrix.toarray().round(2).tolist()
    (('a', 'b'), [[0.5, 0.5], [0.33, 0.67]])
    >>> gpu_lsv.from_trajectories([0, 0, -1, 1, 1], missing=-1).matrix.toarray().tolist()
    [[1.0, 0.0], [0.0, 1.0]]
    """
    return from_counts(count_steps(steps_of(trajectories), whole_number("lag", lag, 1), missing))


def missing_names(missing: object) -> set[str]:
    """As text, since a flag cannot say whether −1 is a number."""
    listed = [] if missing is None else missing if isinstance(missing, list | tuple | set) else [missing]
    return {str(int(each)) if isinstance(each, float) and each.is_integer() else str(each) for each in listed}


def count_steps(steps: Steps, lag: int, missing: object) -> Chain:
    """The counts of the transitions."""
    states, codes = _in_sorted_order(steps, missing_names(missing))
    if missing is None and (-1 in states or "-1" in states):
        warn("−1 was read as a state. If it marks frames without one, give missing=-1 (--missing -1).")
    is_step = within_a_run(codes, steps.starts, lag)
    if not is_step.any():
        longest = int(np.diff(steps.starts, append=len(codes)).max(initial=0))
        if longest > lag:
            raise InputError(f"Gaps leave no two frames that are {lag} apart. Use a smaller lag, or check `missing`.")
        raise InputError(f"The longest trajectory has {longest} states, too few for lag {lag}. Use a smaller lag.")
    weights = None
    if steps.weights is not None:
        weights = np.repeat(steps.weights, np.diff(steps.starts, append=len(codes)))[:-lag][is_step]
    source, target = codes[:-lag], codes[lag:]
    if not is_step.all():
        source, target = source[is_step], target[is_step]
    return Chain(_summed_steps(source, target, weights, len(states)), states, step=lag)


def _summed_steps(source: Host, target: Host, weights: Host | None, n: int) -> sparse.csr_array:
    """A long run on few states is counted in a table, which is several times faster than sorting its steps."""
    if n**2 <= len(source):
        table = np.bincount(n * source.astype(np.intp) + target, weights, n**2)
        return sparse.csr_array(table.reshape(n, n).astype(float))
    return sparse.csr_array((np.ones(len(source)) if weights is None else weights, (source, target)), shape=(n, n))


def _in_sorted_order(steps: Steps, missing: set[str]) -> tuple[list[State], Host]:
    """If any state is a string, all become strings."""
    states = [None if state is None or str(state) in missing else state for state in steps.states]
    if any(isinstance(state, str) for state in states):
        states = [None if state is None else str(state) for state in states]
    distinct = sorted(set(states) - {None})  # type: ignore[type-var]
    place = {state: number for number, state in enumerate(distinct)}
    return distinct, np.array([place.get(state, GAP) for state in states], np.int32)[steps.codes]


def within_a_run(codes: Host, starts: Host, lag: int) -> Host:
    """For each frame but the last `lag`, whether the frame `lag` later is in the same run, with no gap between."""
    if len(codes) <= lag:
        return np.zeros(0, bool)
    is_gap = codes == GAP
    is_broken = is_gap[:-1] | is_gap[1:]
    is_broken[starts[(starts > 0) & (starts < len(codes))] - 1] = True
    if lag == 1:
        return ~is_broken
    breaks_before = np.append(0, np.cumsum(is_broken))
    return breaks_before[lag:] == breaks_before[:-lag]


def factorised(integers: Host) -> tuple[Host, Host]:
    """The distinct values in ascending order, and each entry's place among them."""
    least, most = (int(integers.min()), int(integers.max())) if integers.size else (0, sys.maxsize)
    if most - least > _DENSE_RANGE * len(integers) or most >= sys.maxsize:
        return np.unique(integers, return_inverse=True)
    if 0 <= least <= len(integers):
        least, offsets = 0, integers.astype(np.intp, copy=False)  # Small numbers can be their own places.
    else:
        offsets = np.subtract(integers, least, dtype=np.intp, casting="unsafe")
    occurs = np.zeros(most - least + 1, bool)
    occurs[offsets] = True
    return np.flatnonzero(occurs) + least, (np.cumsum(occurs, dtype=np.int32) - 1).take(offsets)


def steps_of(trajectories: Any) -> Steps:
    return trajectories if isinstance(trajectories, Steps) else Steps.joined(each_run(trajectories)[0])


def each_run(trajectories: Any) -> tuple[list[Steps], bool]:
    """The runs, and whether they came as a collection of runs."""
    trajectories = _on_host(trajectories)
    if isinstance(trajectories, str | bytes) or not hasattr(trajectories, "__iter__"):
        raise InputError("A trajectory is a sequence of states, such as [0, 0, 1] or list('aab').")
    if is_instance(trajectories, "pandas", "DataFrame"):
        raise InputError("Pass the frame's column of states, or a list with one such column for each trajectory.")
    if is_instance(trajectories, "pandas", "Series"):
        trajectories = trajectories.to_numpy()
    items = trajectories.values() if isinstance(trajectories, Mapping) else trajectories
    items = items if isinstance(items, np.ndarray) else list(items)
    is_several = len(items) > 0 and (isinstance(items[0], list | tuple) or np.ndim(_on_host(items[0])) > 0)
    return [_run(number, _on_host(run)) for number, run in enumerate(items if is_several else [items])], is_several


def _on_host(steps: Any) -> Any:
    """An array of another library as NumPy's, and anything else as it is."""
    steps = computed(steps)
    is_foreign = hasattr(steps, "__dlpack__") and not isinstance(steps, np.ndarray)
    return to_host(steps)[()] if is_foreign else steps


def _run(number: int, given: Any) -> Steps:
    """Strings are never put in an array, where each would be as long as the longest."""
    run = np.array(given, object) if isinstance(given, list | tuple) else np.asarray(given)
    if np.ma.is_masked(given):
        run = run.astype(object)
        run[np.ma.getmaskarray(given)] = None
    if run.ndim != 1:
        raise InputError(f"Trajectory {number} has shape {run.shape}; it must be one state for each step.")
    codes: Host
    if run.dtype == object:
        place: dict[Any, int] = {}
        try:
            codes = np.array([place.setdefault(value, len(place)) for value in run], np.int32)
        except TypeError as error:
            raise InputError(f"Trajectory {number} must be one state for each step ({error}).") from error
        values = list(place)
    else:
        distinct, codes = factorised(run) if run.dtype.kind in "iu" else np.unique(run, return_inverse=True)
        values = distinct.tolist()
    states = []
    for code, value in enumerate(values):
        try:
            states.append(_state(value))
        except ValueError:
            raise InputError(
                f"Trajectory {number} has {value} at step {np.argmax(codes == code)}. States are whole numbers or "
                "strings: discretise the data first."
            ) from None
    return Steps(states, codes, np.zeros(1, int))


def _state(value: object) -> State:
    """None for a gap."""
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or type(value).__name__ == "NAType" or (isinstance(value, float) and math.isnan(value)):
        return None
    if isinstance(value, str | int):
        return value
    if isinstance(value, float) and value.is_integer():
        return int(value)
    raise ValueError(value)


def places_among(names: Sequence[Hashable], states: list[State]) -> Host:
    """Each state's place, or -1. A name that is a number here and text there, as after reading a file, matches."""
    by_name = {name: place for place, name in enumerate(names)}
    by_text = {str(name): place for name, place in by_name.items()}
    return np.array([-1 if each is None else by_name.get(each, by_text.get(str(each), -1)) for each in states], int)
