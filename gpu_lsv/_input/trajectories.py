"""Chains from observed sequences of states."""

from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Host
from .._backend import to_host
from .._errors import InputError, whole_number
from .build import from_counts
from .objects import Chain, is_instance


def from_trajectories(trajectories: Any, *, lag: int = 1) -> Chain:
    """The chain estimated from one sequence of states, or from several.

    Every pair of states `lag` steps apart within a trajectory counts as one transition. States
    may be whole numbers or strings; those that occur are the chain's, in sorted order.

    Examples
    --------
    >>> import gpu_lsv
    >>> chain = gpu_lsv.from_trajectories([["a", "a", "b"], ["b", "b", "b", "a"]])
    >>> chain.states, chain.matrix.toarray().round(2).tolist()
    (('a', 'b'), [[0.5, 0.5], [0.33, 0.67]])
    """
    lag = whole_number("lag", lag, 1)
    runs = _runs(trajectories)
    if (longest := max(map(len, runs), default=0)) <= lag:
        raise InputError(f"The longest trajectory has {longest} states, too few for lag {lag}. Use a smaller lag.")
    states, codes = np.unique(np.concatenate([run for run in runs if len(run)]), return_inverse=True)
    coded = np.split(codes, np.cumsum([len(run) for run in runs])[:-1])
    source = np.concatenate([run[:-lag] for run in coded])
    target = np.concatenate([run[lag:] for run in coded])
    counts = sparse.coo_array((np.ones(len(source)), (source, target)), shape=(len(states),) * 2)
    return from_counts(counts, states=states.tolist())


def _on_host(steps: Any) -> Any:
    """An array of another library as NumPy's, and anything else as it is."""
    is_foreign = hasattr(steps, "__dlpack__") and not isinstance(steps, np.ndarray)
    return to_host(steps)[()] if is_foreign else steps


def _runs(trajectories: Any) -> list[Host]:
    trajectories = _on_host(trajectories)
    if isinstance(trajectories, str | bytes) or not hasattr(trajectories, "__iter__"):
        raise InputError("A trajectory is a sequence of states, such as [0, 0, 1] or list('aab').")
    if is_instance(trajectories, "pandas", "DataFrame"):
        raise InputError("Pass the frame's column of states, or a list with one such column for each trajectory.")
    items = trajectories if isinstance(trajectories, np.ndarray) else list(map(_on_host, trajectories))
    is_several = len(items) > 0 and np.ndim(items[0]) > 0
    runs = []
    for number, given in enumerate(items if is_several else [items]):
        run = np.asarray(list(given) if getattr(given, "dtype", None) == np.dtype(object) else given)
        if run.ndim != 1:
            raise InputError(f"Trajectory {number} has shape {run.shape}; it must be one state for each step.")
        if run.dtype.kind not in "iub":
            for step, value in enumerate(given):
                if not isinstance(value, str | int | np.integer) and not (
                    isinstance(value, float | np.floating) and float(value).is_integer()
                ):
                    raise InputError(
                        f"Trajectory {number} has {value} at step {step}. States are whole numbers or strings: "
                        "discretise the data first, and split a trajectory where values are missing."
                    )
        runs.append(run.astype(np.int64) if run.dtype.kind == "f" else run)
    return runs
