"""A result in a few lines, as text and as HTML."""

from typing import NamedTuple

import numpy as np

from .._arrays import Host
from .._errors import some
from .._rules.gap import CLEAR
from .._rules.solution import Solution
from .._text import html_table, html_text, plural, printable, text_table
from .naming import Naming, cluster_indices


class Summary(NamedTuple):
    heading: str
    rows: list[list[str]]
    left: range  # the columns that hold names
    notes: list[str]

    def as_text(self) -> str:
        return "\n".join([self.heading, text_table(self.rows, self.left), *self.notes])

    def as_html(self) -> str:
        notes = "".join(f"<p>{html_text(note)}</p>" for note in self.notes)
        heading = f"<p><strong>{html_text(self.heading)}</strong></p>"
        return f"<div>{heading}{html_table(self.rows, self.left)}{notes}</div>"


def summarise(
    solution: Solution,
    names: Naming,
    diagonals: tuple[Host, Host],
    advice: tuple[str, ...],
    *,
    members: int = 8,
    clusters: int = 30,
    perron: Host | None = None,
) -> Summary:
    """Show this many `members` of each cluster, and this many `clusters`."""
    labels = solution.labels[0]
    weighted, plain = diagonals
    numbers = {"W_π" if solution.rule.refine or solution.network else "W_v": weighted, "W_1": plain}
    if perron is not None:
        numbers["Perron"] = perron
    rows = [["cluster", "size", *numbers, *(["rows", "columns"] if names.modes else ["members"])]]
    for j, states in enumerate(cluster_indices(labels)[:clusters]):
        parts = names.by_mode(states) if names.modes else [names.of(states)]
        size = " + ".join(str(len(part)) for part in parts)
        figures = ["unknown" if np.isnan(column[j]) else f"{column[j]:.4f}" for column in numbers.values()]
        rows.append([str(j), size, *figures, *(printable(some(part, members)) for part in parts)])
    notes = []
    if len(weighted) > clusters:
        notes.append(f"And {plural(len(weighted) - clusters, 'more cluster')}.")
    if unclustered := names.of(np.flatnonzero(labels < 0)):
        notes.append(f"{plural(len(unclustered), 'state')} unclustered: {printable(some(unclustered, members))}")
    if candidates := candidates_of(solution):
        listed = ", ".join(f"{k} ({clarity:.3g})" for k, clarity in candidates)
        notes.append(f"Candidates for the number of clusters, with their clarity: {listed}.")
    notes += [f"Advice: {sentence}" for sentence in advice]
    heading = f"{plural(len(weighted), 'cluster')} of {plural(len(labels), 'state')} ({_how_it_stopped(solution)})"
    return Summary(heading, rows, range(2 + len(numbers), len(rows[0])), notes)


def candidates_of(solution: Solution) -> tuple[tuple[int, float], ...]:
    if solution.gap is None:
        return ()
    pairs = zip(solution.gap.candidates[0].tolist(), solution.gap.clarities[0].tolist(), strict=True)
    return tuple((k, clarity) for k, clarity in pairs if clarity > 0)


def _how_it_stopped(solution: Solution) -> str:
    rule = solution.rule
    if solution.network is not None:
        return f"communities of modularity {solution.network.modularity:.3f}"
    if rule.n_clusters is not None:
        text = "number given"
    elif solution.tau is None:
        text = f"min_coupling = {rule.min_coupling:g}"
    elif solution.gap is None:
        text = f"tau = {solution.tau[0]:g}"
    else:
        found = "chosen from a gap of" if solution.gap.clarity[0] >= CLEAR else "no clear gap: the best has"
        text = f"tau = {solution.tau[0]:.4g}, {found} clarity {solution.gap.clarity[0]:.3g}"
    return f"{text}, refined" if rule.refine else text
