"""From the times at which states were entered to how long they were kept."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arrays import Host
from .._backend import to_host
from .._errors import InputError


def stays_of(times: Any, lengths: Host) -> Host:
    """For each frame of runs of these lengths. A run's last frame lasts no time."""
    runs = _each_run(times, len(lengths))
    stays = []
    for number, (run, length) in enumerate(zip(runs, lengths, strict=True)):
        moments = _moments(run, number)
        if len(moments) != length:
            raise InputError(f"Trajectory {number} has {length} states and {len(moments)} times. Give one for each.")
        stays.append(np.diff(moments, append=moments[-1:]))
        if (is_bad := ~np.isfinite(moments) | (stays[-1] < 0)).any():
            raise InputError(
                f"The times of trajectory {number} are missing or fall at step {is_bad.argmax()}. Sort its rows by "
                "time, and give each run as a trajectory of its own."
            )
    return np.concatenate(stays)


def _each_run(times: Any, count: int) -> list[Any]:
    if isinstance(times, str) or not hasattr(times, "__iter__"):
        raise InputError("`times` has a time for each state. For frames of one length, give dt to kinetics instead.")
    if hasattr(times, "__dlpack__") and not isinstance(times, np.ndarray):
        times = to_host(times)
    times = list(times.values()) if isinstance(times, Mapping) else times
    if count == 1 and (len(times) != 1 or np.ndim(next(iter(times))) == 0):
        return [times]
    if len(times) != count:
        raise InputError(f"There are {count} trajectories, so `times` must hold {count} sequences, not {len(times)}.")
    return list(times)


def _moments(run: Any, number: int) -> Host:
    """As numbers. Dates and time spans become days."""
    values = np.ravel(to_host(run) if hasattr(run, "__dlpack__") and not isinstance(run, np.ndarray) else run)
    if values.dtype == object:
        import pandas as pd

        is_of_days = pd.api.types.infer_dtype(values) == "date"
        values = pd.to_datetime(values) if is_of_days else pd.Index(values.tolist())
        values = (values - values[0] if values.dtype.kind == "M" else values).to_numpy()
    if values.dtype.kind == "M":
        values = values.astype(np.promote_types(values.dtype, "datetime64[s]"))
        values = values - values[:1]
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "D")
    if values.dtype.kind not in "iuf":
        raise InputError(
            f"The times of trajectory {number} are neither numbers nor dates. Convert them, as with pandas.to_datetime."
        )
    # Nanoseconds since 1970 have more digits than a float.
    return (values - values.min() if values.dtype.kind in "iu" and values.size else values).astype(float)
