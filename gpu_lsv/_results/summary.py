"""A result in a few lines, as text and as HTML."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._backend import Host, to_host
from .._core.forest import coupling_diagonal
from .._errors import some
from .._text import html_table, html_text, plural, printable, text_table

if TYPE_CHECKING:
    from .result import Result


def diagonals(result: "Result") -> tuple[Host, Host]:
    """The diagonals of W_v and W_1, without the rest of those matrices."""
    solution = result._solution
    with solution.chains.backend.active():
        stay = solution.chains.stay(solution.labels)
    weighted, plain = (
        coupling_diagonal(solution.labels, stay, weights, result.n_clusters)[0]
        for weights in (solution.weights, np.ones_like(stay))
    )
    return weighted, plain


class Summary(NamedTuple):
    heading: str
    rows: list[list[str]]
    left: range  # the columns that hold names
    notes: list[str]

    @classmethod
    def of(cls, result: "Result", *, names: int = 8, clusters: int = 30, perron: bool = False) -> "Summary":
        """Show this many `names` of each cluster, and this many `clusters`."""

        def listed(members: Sequence[Hashable]) -> str:
            return printable(some(members, names))

        weighted, plain = diagonals(result)
        numbers = {"W_π" if result._solution.rule.refine else "W_v": weighted, "W_1": plain}
        if perron:
            numbers["Perron"] = to_host(result.guarantees.perron_values)
        modes = result.members_by_mode
        groups: Sequence[Sequence[list[Hashable]]] = modes or [(members,) for members in result.members]
        rows = [["cluster", "size", *numbers, *(["rows", "columns"] if modes else ["members"])]]
        for j, parts in enumerate(groups[:clusters]):
            size = " + ".join(str(len(part)) for part in parts)
            rows.append([str(j), size, *(f"{each[j]:.4f}" for each in numbers.values()), *map(listed, parts)])
        notes = []
        if len(groups) > clusters:
            notes.append(f"And {plural(len(groups) - clusters, 'more cluster')}.")
        if unclustered := result.unclustered:
            notes.append(f"{plural(len(unclustered), 'state')} unclustered: {listed(unclustered)}")
        heading = f"{plural(result.n_clusters, 'cluster')} of {plural(len(result.states), 'state')} ({_rule(result)})"
        return cls(heading, rows, range(2 + len(numbers), len(rows[0])), notes)


def _rule(result: "Result") -> str:
    rule = result._solution.rule
    if rule.n_clusters is not None:
        text = "number given"
    elif rule.min_coupling is not None:
        text = f"min_coupling = {rule.min_coupling:g}"
    elif result.gap_clarity is None:
        text = f"tau = {result.tau:g}"
    else:
        found = "chosen from a gap of" if result.n_clusters > 1 else "no clear gap: the best has"
        text = f"tau = {result.tau:.4g}, {found} clarity {result.gap_clarity:.3g}"
    return text + ", refined" * rule.refine


def as_text(summary: Summary) -> str:
    return "\n".join([summary.heading, text_table(summary.rows, summary.left), *summary.notes])


def as_html(summary: Summary) -> str:
    notes = "".join(f"<p>{html_text(note)}</p>" for note in summary.notes)
    heading = f"<p><strong>{html_text(summary.heading)}</strong></p>"
    return f"<div>{heading}{html_table(summary.rows, summary.left)}{notes}</div>"
