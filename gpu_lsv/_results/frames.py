"""Labels for the user's own data: the frames of trajectories, and a table of the states."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from .._arrays import Host
from .._backend import Backend
from .._errors import some, warn
from .._input.trajectories import Steps, each_run, places_among


def assigned(trajectories: Any, states: Sequence[Hashable], labels: Host, backend: Backend) -> Any:
    """The frames' clusters, in the form that the runs came in."""
    runs, is_several = each_run(trajectories)
    steps = Steps.joined(runs)
    parts = np.split(labels_of_frames(steps, states, labels), steps.starts[1:])
    if not is_several:
        return backend.put(parts[0])
    if isinstance(trajectories, Mapping):
        return {key: backend.put(part) for key, part in zip(trajectories, parts, strict=True)}
    if getattr(trajectories, "ndim", 1) == 2:
        return backend.put(np.stack(parts))
    return [backend.put(part) for part in parts]


def labels_of_frames(steps: Steps, states: Sequence[Hashable], labels: Host) -> Host:
    places = places_among(states, steps.states)
    unknown = [repr(state) for state in steps.states if state is not None]
    if unknown and np.all(places < 0):
        warn(
            f"None of these frames' states ({some(unknown, 3)}) is a state of the chain "
            f"({some([repr(name) for name in states], 3)}), so every frame has the label -1."
        )
    return np.append(labels, -1)[places][steps.codes]


def frame_of(states: Sequence[Hashable], labels: Host, weights: Host, own_membership: Host) -> Any:
    import pandas as pd

    columns = {
        "cluster": pd.Categorical.from_codes(labels, range(labels.max() + 1)),
        "weight": weights,
        "membership": np.where(labels < 0, np.nan, own_membership),
    }
    return pd.DataFrame(columns, index=pd.Index(states, name="state", tupleize_cols=False), copy=True)
