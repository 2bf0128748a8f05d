"""A user's runs, in the numbering of a chain's states."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Host
from .._errors import InputError, some, warn
from .._input.trajectories import GAP, missing_names, places_among, steps_of, within_a_run

_UNKNOWN = -2
# If more of the frames are in states that the chain lacks, the runs are probably not numbered as the chain is.
_MANY_UNKNOWN = 0.05


class Transitions(NamedTuple):
    """The pairs of frames that are one lag apart, in the order of the runs."""

    source: Host
    target: Host
    weight: Host

    def between(self, labels: Host) -> Host:
        """(k, k) the counts between clusters. Unclustered states are left out."""
        span = int(labels.max()) + 2
        cells = (labels[self.source] + 1) * span + labels[self.target] + 1
        return np.bincount(cells, self.weight, span**2).reshape(span, span)[1:, 1:]


class Runs(NamedTuple):
    states: Host  # of each frame; negative for a gap or a state that the chain lacks
    starts: Host  # of each run
    weights: Host  # of each frame

    @classmethod
    def of(cls, trajectories: Any, states: Sequence[Hashable], missing: object) -> "Runs":
        steps, gaps = steps_of(trajectories), missing_names(missing)
        places = places_among(states, steps.states)
        is_gap = np.array([state is None or str(state) in gaps for state in steps.states], bool)
        frames = np.where(is_gap, GAP, np.where(places < 0, _UNKNOWN, places))[steps.codes]
        lacking = [
            repr(state) for state, place, gap in zip(steps.states, places, is_gap, strict=True) if place < 0 and not gap
        ]
        _check_known(frames, list(dict.fromkeys(lacking)))
        return cls(frames, steps.starts, steps.frame_weights)

    def transitions(self, lag: int) -> Transitions:
        """None crosses a gap, or begins or ends at a state that the chain lacks."""
        first = np.flatnonzero(within_a_run(self.states, self.starts, lag))
        first = first[(self.states[first] >= 0) & (self.states[first + lag] >= 0)]
        return Transitions(self.states[first], self.states[first + lag], self.weights[first])

    def some_transitions(self, lag: int) -> Transitions:
        found = self.transitions(lag)
        if not found.source.size:
            raise InputError(
                f"The runs have no two frames of the chain's states that are {lag} apart. Pass longer runs."
            )
        return found


def _check_known(frames: Host, lacking: list[str]) -> None:
    share = np.sum(frames == _UNKNOWN) / max(np.sum(frames != GAP), 1)
    cure = "Number the runs' states as the chain's are, or give missing= for a mark that stands for no state."
    if share == 1:
        raise InputError(f"None of the runs' states ({some(lacking, 4)}) is a state of the chain. {cure}")
    if share > _MANY_UNKNOWN:
        warn(f"{share:.0%} of the frames were left out, since the chain lacks their states: {some(lacking, 4)}. {cure}")
