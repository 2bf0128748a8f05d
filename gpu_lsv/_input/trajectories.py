"""Chains from observed sequences of states."""

import math
import sys
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import Host
from .._backend import computed, to_host
from .._chains.sparse_algebra import without_loops
from .._errors import InputError, warn, whole_number
from .build import from_counts
from .objects import Chain, is_instance
from .persistence import Persistence, summed_steps
from .rates import from_rates
from .stays import stays_of

# Whole numbers within so many times their count are numbered through a table, which is faster than sorting.
_DENSE_RANGE = 4
GAP = -1
"""The code of a frame without a state."""

# A longer tuple is taken for a run.
_LONGEST_TUPLE = 3
# Among fewer runs, tuples may be chance and no order of the frames stands out.
_MANY_RUNS = 20

State = int | str | tuple[Hashable, ...] | None


class Steps(NamedTuple):
    """Runs, one after the other."""

    states: list[State]  # with None for a gap; they need not be distinct
    codes: Host  # into `states`, for each frame
    starts: Host  # of each run
    weights: Host | None = None  # for each frame, how often the step from it counts
    stays: Host | None = None  # how long each frame lasts, if that is known

    @classmethod
    def joined(cls, parts: Sequence["Steps"]) -> "Steps":
        if len(parts) == 1:
            return parts[0]
        first_code = np.cumsum([0, *(len(part.states) for part in parts)])
        first_frame = np.cumsum([0, *(len(part.codes) for part in parts)])
        is_weighted = any(part.weights is not None for part in parts)
        stays = [part.stays for part in parts if part.stays is not None]
        return cls(
            [state for part in parts for state in part.states],
            np.concatenate([part.codes + first for part, first in zip(parts, first_code, strict=False)]),
            np.concatenate([part.starts + first for part, first in zip(parts, first_frame, strict=False)]),
            np.concatenate([part.frame_weights for part in parts]) if is_weighted else None,
            np.concatenate(stays) if len(stays) == len(parts) else None,
        )

    @property
    def frame_weights(self) -> Host:
        return np.ones(len(self.codes)) if self.weights is None else self.weights

    def with_run_weights(self, weights: Host) -> "Steps":
        return self._replace(weights=np.repeat(weights, np.diff(self.starts, append=len(self.codes))))


def from_trajectories(trajectories: Any, *, lag: int = 1, missing: Any = None, times: Any = None) -> Chain:
    """The chain estimated from one sequence of states, or from several.

    Every pair of states `lag` steps apart within a trajectory counts as one transition. States
    may be whole numbers, strings or tuples; those that occur are the chain's, in sorted order. Several
    trajectories are a list, the rows of an array, or the values of a dict or an .npz file. A single
    column is one trajectory. So is a pandas Series of pairs or triples, whereas in a list each tuple is a trajectory.

    None and NaN are gaps, and so is the value `missing`, or each in a list of them. No step is counted across a gap.

    `times` says when each state was entered, and is laid out as the trajectories are. The result is then the process
    in continuous time, as from `from_rates`: each rate is the number of jumps over the time spent in the state.
    Dates and time spans count in days. To say when a run ended, repeat its last state at that time.

    Examples
    --------
    >>> import gpu_lsv
    >>> chain = gpu_lsv.from_trajectories([["a", "a", "b"], ["b", "b", "b", "a"]])
    >>> chain.states, chain.matrix.toarray().round(2).tolist()
    (('a', 'b'), [[0.5, 0.5], [0.33, 0.67]])
    >>> gpu_lsv.from_trajectories([0, 0, -1, 1, 1], missing=-1).matrix.toarray().tolist()
    [[1.0, 0.0], [0.0, 1.0]]
    >>> timed = gpu_lsv.from_trajectories(["a", "b", "a"], times=[0, 4, 5])
    >>> ((timed.matrix.toarray() - [[1, 0], [0, 1]]) / timed.step).tolist()
    [[-0.25, 0.25], [1.0, -1.0]]
    """
    lag, steps = whole_number("lag", lag, 1), steps_of(trajectories)
    if times is None:
        _warn_of_other_layouts(trajectories, steps)
        return from_counts(count_steps(steps, lag, missing))
    if lag != 1:
        raise InputError("With `times` every jump counts, so there is no lag. Leave out `lag`.")
    if isinstance(times, Mapping) and isinstance(trajectories, Mapping):
        times = [times.get(key, ()) for key in trajectories]
    lengths = np.diff(steps.starts, append=len(steps.codes))
    return process_of(steps._replace(stays=stays_of(times, lengths)), missing)


def _warn_of_other_layouts(trajectories: Any, steps: Steps) -> None:
    """Runs of one length may be the frames of runs that stand in columns, or states that are tuples."""
    lengths = np.diff(steps.starts, append=len(steps.codes))
    if len(lengths) < _MANY_RUNS or lengths.min() != lengths.max():
        return
    if isinstance(trajectories, list | tuple) and isinstance(trajectories[0], tuple) and lengths[0] <= _LONGEST_TUPLE:
        warn(f"Each tuple was read as a run of {lengths[0]} frames. If the tuples are states, pass [steps].")
    elif len(lengths) > lengths[0]:
        grid = _in_sorted_order(steps, set())[1].reshape(len(lengths), -1)
        if Persistence.along_rows(grid.T).beats(Persistence.along_rows(grid)):
            warn("Each row was read as a run, but states persist down the columns. If time runs down, transpose it.")


def process_of(steps: Steps, missing: object) -> Chain:
    """The process whose rates are the jumps over the time spent. A run's last stay counts, and ends in no jump."""
    assert steps.stays is not None
    counts = count_steps(steps, 1, missing)
    states, codes = _in_sorted_order(steps, missing_names(missing))
    has_state = codes != GAP
    spent = np.bincount(codes[has_state], (steps.stays * steps.frame_weights)[has_state], len(states))
    jumps = without_loops(counts.matrix)
    if (is_instant := (spent == 0) & (jumps.sum(axis=1) > 0)).any():
        raise InputError(
            f"No time passes in the state {states[is_instant.argmax()]!r}, so its rates would be infinite. "
            "Give finer times, or leave its rows out."
        )
    return from_rates(sparse.diags_array(1 / np.where(spent > 0, spent, 1)) @ jumps, states=states)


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
        cure = "Use a smaller lag." if lag > 1 else "Check what tells the runs apart (--id), and what the states are."
        raise InputError(f"The longest trajectory has {longest} states, too few for lag {lag}. {cure}")
    weights = None if steps.weights is None else steps.weights[:-lag][is_step]
    source, target = codes[:-lag], codes[lag:]
    if not is_step.all():
        source, target = source[is_step], target[is_step]
    return Chain(summed_steps(source, target, weights, len(states)), states, step=lag)


def _in_sorted_order(steps: Steps, missing: set[str]) -> tuple[list[State], Host]:
    """If any state is a string, all become strings."""
    states = [None if state is None or str(state) in missing else state for state in steps.states]
    if any(isinstance(state, str) for state in states):
        states = [None if state is None else str(state) for state in states]
    try:
        distinct = sorted(set(states) - {None})  # type: ignore[type-var]
    except TypeError:  # Tuples with parts of several types have no order of their own.
        distinct = sorted(set(states) - {None}, key=str)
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
    """Runs of one frame each hold no step, so they are a column: the frames of one run."""
    if isinstance(trajectories, Steps):
        return trajectories
    trajectories = _on_host(trajectories)
    steps = Steps.joined(each_run(_without_column_axis(trajectories))[0])
    is_column = isinstance(trajectories, list) and all(isinstance(row, list) and len(row) == 1 for row in trajectories)
    return steps._replace(starts=steps.starts[:1]) if is_column else steps


def steps_of_grid(grid: Host) -> Steps:
    """A run in each row, with one numbering for them all."""
    return _run(0, grid.ravel())._replace(starts=grid.shape[1] * np.arange(len(grid)))


def _without_column_axis(steps: Any) -> Any:
    is_column = isinstance(steps, np.ndarray) and steps.ndim == 2 and steps.shape[1] == 1
    return np.ravel(steps) if is_column else steps


def each_run(trajectories: Any) -> tuple[list[Steps], bool]:
    """The runs, and whether they came as a collection of runs."""
    trajectories = _on_host(trajectories)
    if isinstance(trajectories, str | bytes) or not hasattr(trajectories, "__iter__"):
        raise InputError("A trajectory is a sequence of states, such as [0, 0, 1] or list('aab').")
    if is_instance(trajectories, "pandas", "DataFrame"):
        raise InputError("Pass the frame's column of states, or a list with one such column for each trajectory.")
    if is_instance(trajectories, "pandas", "Series"):
        trajectories = trajectories.to_numpy()
        if _are_tuple_states(trajectories):
            return [_run(0, trajectories)], False
    items = trajectories.values() if isinstance(trajectories, Mapping) else trajectories
    items = items if isinstance(items, np.ndarray) else list(items)
    is_several = len(items) > 0 and (isinstance(items[0], list | tuple) or np.ndim(_on_host(items[0])) > 0)
    return [_run(number, _on_host(run)) for number, run in enumerate(items if is_several else [items])], is_several


def _are_tuple_states(values: Host) -> bool:
    """Short tuples of one length, and perhaps gaps."""
    if values.dtype != object:
        return False
    lengths = {len(value) for value in values if isinstance(value, tuple)}
    return len(lengths) == 1 and max(lengths) <= _LONGEST_TUPLE


def _on_host(steps: Any) -> Any:
    """An array of another library as NumPy's, and anything else as it is."""
    steps = computed(steps)
    is_foreign = hasattr(steps, "__dlpack__") and not isinstance(steps, np.ndarray)
    return to_host(steps)[()] if is_foreign else steps


def _run(number: int, given: Any) -> Steps:
    """Strings are never put in an array, where each would be as long as the longest."""
    given = _without_column_axis(given)
    run = np.fromiter(given, object, len(given)) if isinstance(given, list | tuple) else np.asarray(given)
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
    if isinstance(value, tuple):
        parts = tuple(map(_state, value))
        return None if None in parts else parts
    raise ValueError(value)


def places_among(names: Sequence[Hashable], states: list[State]) -> Host:
    """Each state's place, or -1. A name that is a number here and text there, as after reading a file, matches."""
    by_name = {name: place for place, name in enumerate(names)}
    by_text = {str(name): place for name, place in by_name.items()}
    return np.array([-1 if each is None else by_name.get(each, by_text.get(str(each), -1)) for each in states], int)
