"""What ``--memberships``, ``--kinetics``, ``--uncertainty``, ``--validate`` and ``--assign`` add to the output."""

import math
from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, Host
from .._backend import to_host
from .._io.content import Runs
from .._layout import Cell, Display, Names
from .._results.chapman_kolmogorov import ChapmanKolmogorov
from .._results.frames import labels_of_frames
from .._results.kinetics import Kinetics
from .._results.result import Result
from .._results.uncertainty import Uncertainty
from .._text import Records, plural

_STATES_SHOWN = 20


class Extras(NamedTuple):
    memberships: Host | None = None
    kinetics: Kinetics | None = None
    uncertainty: Uncertainty | None = None
    validation: ChapmanKolmogorov | None = None

    @classmethod
    def asked_for(cls, result: Result, arguments: Namespace, runs: Runs | None) -> "Extras":
        """Intervals come with their estimates."""
        steps, missing = None if runs is None else runs.steps, arguments.missing
        return cls(
            memberships=to_host(result.memberships) if arguments.memberships else None,
            kinetics=result.kinetics(arguments.dt) if arguments.kinetics or arguments.uncertainty else None,
            validation=result.chapman_kolmogorov(steps, missing=missing) if arguments.validate else None,
            uncertainty=result.uncertainty(steps, dt=arguments.dt, missing=missing) if arguments.uncertainty else None,
        )

    def remarks(self) -> list[tuple[str, str]]:
        """The sentences that a table would show, each with its topic."""
        remarks = [("kinetics", note) for note in self.kinetics.notes] if self.kinetics else []
        remarks += [("uncertainty", note) for note in self.uncertainty.notes] if self.uncertainty else []
        return [*remarks, ("validation", self.validation.verdict)] if self.validation else remarks

    def as_text(self, result: Result) -> list[str]:
        parts = [] if self.memberships is None else [_least_certain(result, self.memberships).as_text()]
        return parts + [repr(each) for each in (self.kinetics, self.uncertainty, self.validation) if each is not None]

    def as_keys(self) -> dict[str, object]:
        keys: dict[str, object] = {} if self.memberships is None else {"memberships": self.memberships.tolist()}
        if (model := self.kinetics) is not None:
            figures = _arrays(model, "populations", "lifetimes", "matrix", "timescales", "passage_times")
            keys["kinetics"] = {"dt": model.dt, "unit": model._clock.unit, **figures, "notes": model.notes}
        if (bars := self.uncertainty) is not None:
            figures = _arrays(bars, "populations", "lifetimes", "timescales", "passage_times", "stability")
            keys["uncertainty"] = {"level": bars.level, "samples": bars.samples, **figures, "notes": bars.notes}
        if (test := self.validation) is not None:
            figures = _arrays(test, "lags", "predicted", "observed", "errors")
            keys["validation"] = {"passes": test.passes, "verdict": test.verdict, **figures}
        return keys

    def as_columns(self, labels: Host) -> dict[str, list[object]]:
        """With a cell for each state. Of the kinetics, that is its cluster's population and lifetime."""

        def by_state(figures: Array) -> list[object]:
            return np.append(to_host(figures), np.nan)[labels].tolist()

        columns: dict[str, list[object]] = {}
        if self.memberships is not None:
            columns |= {f"membership_{j}": column for j, column in enumerate(self.memberships.T.tolist())}
        if (model := self.kinetics) is not None:
            columns |= {
                "cluster_population": by_state(model.populations),
                "cluster_lifetime": by_state(model.lifetimes),
            }
        if (bars := self.uncertainty) is not None:
            for name, ends in (("population", to_host(bars.populations)), ("lifetime", to_host(bars.lifetimes))):
                columns |= {f"cluster_{name}_low": by_state(ends[:, 0]), f"cluster_{name}_high": by_state(ends[:, 1])}
            columns["stability"] = to_host(bars.stability).tolist()
        return columns


def _arrays(owner: object, *names: str) -> dict[str, object]:
    return {name: _for_json(to_host(getattr(owner, name)).tolist()) for name in names}


def _for_json(figures: Any) -> Any:
    """JSON has neither infinity nor NaN. Both become null, and the notes say why."""
    if isinstance(figures, list):
        return list(map(_for_json, figures))
    return figures if math.isfinite(figures) else None


def _least_certain(result: Result, memberships: Host) -> Display:
    labels = to_host(result.labels)
    states = np.flatnonzero(labels >= 0)
    own = memberships[states, labels[states]]
    rows: list[list[Cell]] = [["cluster", "membership", "next cluster", "its membership", "state"]]
    for state in states[np.argsort(own, kind="stable")[:_STATES_SHOWN]].tolist():
        label, shares = labels[state], memberships[state]
        others = np.where(np.arange(len(shares)) == label, -1, shares)
        rival = [str(others.argmax()), f"{others.max():.4f}"] if others.max() > 0 else ["", ""]
        rows.append([str(label), f"{shares[label]:.4f}", *rival, Names([result.states[state]])])
    heading = f"Memberships of the {plural(len(rows) - 1, 'least certain state')}."
    return Display([heading], rows, [4], ["For all the memberships, use --format csv or json."])


def frame_records(result: Result, runs: Runs, version: int) -> Records:
    """A row for each frame, in the order of the lines of the files."""
    steps = runs.steps
    count = len(steps.codes)
    run = np.searchsorted(steps.starts, np.arange(count), "right") - 1
    names = np.array(["" if state is None else state for state in steps.states], object)
    columns = {
        "run": run,
        "frame": np.arange(count) - steps.starts[run],
        "state": names[steps.codes],
        "cluster": labels_of_frames(steps, result.states, to_host(result.labels)),
        "file": np.searchsorted(runs.file_starts, np.arange(count), "right"),
        "line": np.full(count, None) if runs.lines is None else runs.lines,
        "format_version": np.full(count, version),
    }
    order = slice(None) if runs.lines is None else np.lexsort((runs.lines, columns["file"]))
    return [tuple(columns), *zip(*(column[order].tolist() for column in columns.values()), strict=True)]
