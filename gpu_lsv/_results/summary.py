"""A result in a few lines: how many clusters, how sure that is, what to do next, and then the clusters."""

import numpy as np

from .._arrays import Host
from .._errors import some
from .._layout import Cell, Display, Names
from .._rules.gap import CLEAR
from .._rules.solution import Solution
from .._text import plural, printable
from .naming import Naming, cluster_indices

# From this clarity on, no one would read the spectrum otherwise.
_PLAIN = 10


def summarise(
    solution: Solution,
    names: Naming,
    diagonals: tuple[Host, Host],
    advice: tuple[str, ...],
    *,
    clusters: int = 30,
    perron: Host | None = None,
) -> Display:
    """Show at most this many `clusters`."""
    labels, (weighted, plain) = solution.labels[0], diagonals
    heading = f"{plural(len(weighted), 'cluster')} of {plural(len(labels), 'state')} ({_how_it_stopped(solution)})"
    next_steps = [f"Advice: {sentence}" for sentence in advice] or [f"Next: {_next_step(solution)}"]
    lead = [heading, *_how_sure(solution, weighted), *next_steps]

    numbers = {"stays": weighted, "unweighted": plain} | ({} if perron is None else {"long run": perron})
    rows: list[list[Cell]] = [["cluster", "size", *numbers, *(["rows", "columns"] if names.modes else ["members"])]]
    for j, states in enumerate(cluster_indices(labels)[:clusters]):
        parts = names.by_mode(states) if names.modes else [names.of(states)]
        size = " + ".join(str(len(part)) for part in parts)
        figures = ["unknown" if np.isnan(column[j]) else f"{column[j]:.4f}" for column in numbers.values()]
        rows.append([str(j), size, *figures, *map(Names, parts)])

    notes = []
    if len(weighted) > clusters:
        notes.append(f"And {plural(len(weighted) - clusters, 'more cluster')}.")
    if unclustered := names.of(np.flatnonzero(labels < 0)):
        notes.append(f"{plural(len(unclustered), 'state')} unclustered: {printable(some(unclustered))}")
    return Display(lead, rows, range(2 + len(numbers), len(rows[0])), [*notes, *_key(solution, perron is not None)])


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
        found = "chosen from a gap" if solution.gap.clarity[0] >= CLEAR else "no clear gap"
        text = f"tau = {solution.tau[0]:.4g}, {found}"
    return f"{text}, refined" if rule.refine else text


def _how_sure(solution: Solution, stays: Host) -> list[str]:
    sentences = []
    if solution.gap is not None:
        clarity = solution.gap.clarity[0]
        verdict = "is very clear" if clarity >= _PLAIN else "is clear" if clarity >= CLEAR else "may be noise"
        sentences.append(f"The best gap {verdict}: its clarity is {_clarity_text(clarity)}.")
    if len(stays) > 1:
        kept = np.floor(1000 * np.nanmin(stays)) / 10
        what = "links" if solution.network else "steps"
        sentences.append(f"Each cluster keeps at least {kept:g} % of its {what}.")
    return sentences


def _clarity_text(clarity: float) -> str:
    if clarity >= _PLAIN:
        return f"{clarity:,.0f}"
    if clarity >= CLEAR:
        return f"{clarity:.3g}"
    # One that is just short of 1 must not look clear.
    return f"{min(clarity, 0.99):.2g}" if clarity >= 0.01 else "below 0.01"


def _next_step(solution: Solution) -> str:
    if solution.network is not None:
        return "to_frame() (--out FILE.csv) gives each node's community."
    if solution.labels.max() == 0:
        return "to divide the chain all the same, give n_clusters (--n-clusters)."
    if not solution.rule.refine:
        return "these are the paper's cuts. refine=True (--refine) repairs them."
    return "kinetics() (--kinetics) gives the populations and lifetimes."


def _key(solution: Solution, has_perron: bool) -> list[str]:
    by_pi = solution.rule.refine or solution.network is not None
    weights = "by how often they are visited (W_π)" if by_pi else "by the singular vectors (W_v)"
    key = [
        f"stays: the chance that a step ends in the same cluster, with its states weighted {weights}.",
        "unweighted: that chance when all its states count the same (W_1).",
    ]
    if has_perron:
        key.append("long run: that chance after a long time in the cluster (its Perron value).")
    if solution.gap is not None:
        key.append("clarity: how far a gap in the singular values stands out. Below 1 it is ignored.")
    if candidates := candidates_of(solution):
        listed = ", ".join(f"{k} ({_clarity_text(clarity)})" for k, clarity in candidates)
        key.append(f"Candidates for the number of clusters, with their clarity: {listed}.")
    return key
