"""A result in a few lines: how many clusters, how sure that is, what to do next, and then the clusters."""

from typing import NamedTuple

import numpy as np

from .._arrays import Host
from .._errors import some
from .._layout import Cell, Display, Names
from .._text import plural, printable
from .naming import Naming, cluster_indices


class Wording(NamedTuple):
    """What differs between the kinds of result."""

    how: str  # the clusters were found
    kept: str  # what a cluster keeps a share of
    is_by_pi: bool  # whether the weights are the stationary distribution
    advice: tuple[str, ...]
    next_step: str  # if there is no advice
    certainty: tuple[str, ...] = ()
    key: tuple[str, ...] = ()


def summarise(
    labels: Host, names: Naming, diagonals: tuple[Host, Host], wording: Wording, *, most: int, perron: Host | None
) -> Display:
    """Show at `most` so many clusters."""
    weighted, plain = diagonals
    numbers = {"stays": weighted, "unweighted": plain} | ({} if perron is None else {"long run": perron})
    rows: list[list[Cell]] = [["cluster", "size", *numbers, *(["rows", "columns"] if names.modes else ["members"])]]
    for j, states in enumerate(cluster_indices(labels)[:most]):
        parts = names.by_mode(states) if names.modes else [names.of(states)]
        size = " + ".join(str(len(part)) for part in parts)
        figures = ["unknown" if np.isnan(column[j]) else f"{column[j]:.4f}" for column in numbers.values()]
        rows.append([str(j), size, *figures, *map(Names, parts)])

    notes = []
    if len(weighted) > most:
        notes.append(f"And {plural(len(weighted) - most, 'more cluster')}.")
    if unclustered := names.of(np.flatnonzero(labels < 0)):
        notes.append(f"{plural(len(unclustered), 'state')} unclustered: {printable(some(unclustered))}")
    notes += _key(wording, has_perron=perron is not None)
    return Display(_lead(len(labels), weighted, wording), rows, range(2 + len(numbers), len(rows[0])), notes)


def _lead(n: int, stays: Host, wording: Wording) -> list[str]:
    lead = [f"{plural(len(stays), 'cluster')} of {plural(n, 'state')} ({wording.how})", *wording.certainty]
    if len(stays) > 1:
        percent = np.floor(1000 * np.nanmin(stays)) / 10
        lead.append(f"Each cluster keeps at least {percent:g} % of its {wording.kept}.")
    return lead + ([f"Advice: {sentence}" for sentence in wording.advice] or [f"Next: {wording.next_step}"])


def _key(wording: Wording, *, has_perron: bool) -> list[str]:
    weights = "by how often they are visited (W_π)" if wording.is_by_pi else "by the singular vectors (W_v)"
    key = [
        f"stays: the chance that a step ends in the same cluster, with its states weighted {weights}.",
        "unweighted: that chance when all its states count the same (W_1).",
    ]
    if has_perron:
        key.append("long run: that chance after a long time in the cluster (its Perron value).")
    return [*key, *wording.key]
