"""How a summary speaks of the clusters of a chain."""

from .._rules.gap import CLEAR, Gap
from .._rules.solution import Solution
from .summary import Wording

# From this clarity on, no one would read the spectrum otherwise.
_PLAIN = 10


def wording_of(solution: Solution, advice: tuple[str, ...]) -> Wording:
    gap = solution.gap
    return Wording(
        how=_how_it_stopped(solution),
        kept="steps",
        is_by_pi=solution.rule.refine,
        advice=advice,
        next_step=_next_step(solution),
        certainty=() if gap is None else (_how_clear(gap.clarity[0]),),
        key=(*_key_to_lumps(solution), *(() if gap is None else _key_to(gap))),
    )


def candidates_of(gap: Gap) -> tuple[tuple[int, float], ...]:
    pairs = zip(gap.candidates[0].tolist(), gap.clarities[0].tolist(), strict=True)
    return tuple((k, clarity) for k, clarity in pairs if clarity > 0)


def _how_it_stopped(solution: Solution) -> str:
    rule = solution.rule
    if rule.n_clusters is not None:
        text = "number given"
    elif solution.tau is None:
        text = f"min_coupling = {rule.min_coupling:g}"
    elif solution.gap is None:
        text = f"tau = {solution.tau[0]:g}"
    else:
        found = "chosen from a gap" if solution.gap.clarity[0] >= CLEAR else "no clear gap"
        text = f"tau = {solution.tau[0]:.4g}, {found}"
    if solution.lumps is not None:
        text += f", in {solution.lumps:,} lumps"
    if rule.min_population:
        return f"{text}, refined with min_population = {rule.min_population:g}"
    return f"{text}, refined" if rule.refine else text


def _how_clear(clarity: float) -> str:
    verdict = "is very clear" if clarity >= _PLAIN else "is clear" if clarity >= CLEAR else "may be noise"
    return f"The best gap {verdict}: its clarity is {_clarity_text(clarity)}."


def _clarity_text(clarity: float) -> str:
    if clarity >= _PLAIN:
        return f"{clarity:,.0f}"
    if clarity >= CLEAR:
        return f"{clarity:.3g}"
    # One that is just short of 1 must not look clear.
    return f"{min(clarity, 0.99):.2g}" if clarity >= 0.01 else "below 0.01"


def _next_step(solution: Solution) -> str:
    if solution.labels.max() == 0:
        return "to divide the chain all the same, give n_clusters (--n-clusters)."
    if not solution.rule.refine:
        return "these are the paper's cuts. refine=True (--refine) repairs them."
    return "kinetics() (--kinetics) gives the populations and lifetimes."


def _key_to_lumps(solution: Solution) -> tuple[str, ...]:
    if solution.lumps is None:
        return ()
    return ("lumps: groups of neighbouring states. The splits and the gaps are those of the chain between them.",)


def _key_to(gap: Gap) -> tuple[str, ...]:
    meaning = "clarity: how far a gap in the singular values stands out. Below 1 it is ignored."
    listed = ", ".join(f"{k} ({_clarity_text(clarity)})" for k, clarity in candidates_of(gap))
    return (meaning, f"Candidates for the number of clusters, with their clarity: {listed}.") if listed else (meaning,)
