"""Labels for the user's own data: the frames of trajectories, and a table of the states."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from .._arrays import Host
from .._backend import Backend
from .._errors import some, warn
from .._input.trajectories import Steps, each_run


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
    """A name that is a number in one place and text in the other, as after reading a file, still matches."""
    by_name = dict(zip(states, labels.tolist(), strict=True))
    by_text = {str(name): label for name, label in by_name.items()}
    found = [None if state is None else by_name.get(state, by_text.get(str(state))) for state in steps.states]
    unknown = [repr(state) for state in steps.states if state is not None]
    if unknown and all(label is None for label in found):
        warn(
            f"None of these frames' states ({some(unknown, 3)}) is a state of the chain "
            f"({some([repr(name) for name in states], 3)}), so every frame has the label -1."
        )
    return np.array([-1 if label is None else label for label in found], labels.dtype)[steps.codes]


def frame_of(states: Sequence[Hashable], labels: Host, weights: Host, own_membership: Host) -> Any:
    import pandas as pd

    columns = {
        "cluster": pd.Categorical.from_codes(labels, range(labels.max() + 1)),
        "weight": weights,
        "membership": np.where(labels < 0, np.nan, own_membership),
    }
    return pd.DataFrame(columns, index=pd.Index(states, name="state", tupleize_cols=False), copy=True)
