"""From resampled chains to intervals, and to the notes on what they are worth."""

import numpy as np

from .._arrays import Host
from .._errors import InputError, whole_number
from .._input.arguments import check_number
from .._input.counts import Counts
from .._kinetics.evidence import crossings_of, few_crossings
from .._kinetics.notes import named
from .._progress import sample_bar
from .._rules.rule import Rule
from .._validation.bootstrap import Bootstrap, expanded, interval
from .._validation.figures import Figures
from .kinetics import Kinetics
from .trust import Estimate, Plan
from .uncertainty import Uncertainty

# A cluster that keeps less than this share of its weight in a resample has given way to another...
_SAME_CLUSTER = 0.5
# ...which is worth a note in more than this share of the resamples.
_OFTEN = 0.05


def error_bars(
    estimate: Estimate, model: Kinetics, plan: Plan, *, samples: int, level: float, seed: int, progress: bool
) -> Uncertainty:
    samples, seed = whole_number("samples", samples, 2), whole_number("seed", seed, 0)
    level = check_number("level", level, 1, also=", such as 0.9")
    if level in (0, 1):
        raise InputError(f"level must lie between 0 and 1, such as 0.9, not {level:g}.")
    clusters = estimate.clusters
    rule = Rule(n_clusters=clusters.k, refine=estimate.rule.refine, min_population=estimate.rule.min_population)
    figures, overlaps, kept = [], [], np.zeros(len(clusters.labels))
    with sample_bar(samples, 0, enabled=progress, only_if_slow=True) as bar:
        for resample in Bootstrap(original=clusters, rule=rule, resampler=plan.resampler, seed=seed).run(samples):
            figures.append(resample.figures)
            overlaps.append(resample.overlap)
            kept += resample.is_kept
            bar.update()
    stacked = Figures._make(map(np.stack, zip(*figures, strict=True)))
    notes = _thin_data(model, plan), _replaced(np.array(overlaps)), _undefined(stacked), _too_few(samples, level)
    wider = expanded(level, _slowest_round_trips(model, plan))
    return Uncertainty(
        level=level,
        samples=samples,
        notes=(*filter(None, notes), *plan.notes),
        _estimate=model,
        _intervals=Figures._make(interval(each, wider) for each in stacked),
        _stability=kept / samples,
        _naming=estimate.naming,
        _method=plan.what,
    )


def _slowest_round_trips(model: Kinetics, plan: Plan) -> float:
    """A round trip between two equal wells takes four relaxation times."""
    decay = np.abs(model._model.best_decay)
    slowest = decay[decay > 0].min(initial=1)
    return float(plan.resampler.counts.sum() / plan.lag * slowest / 4)


def _thin_data(model: Kinetics, plan: Plan) -> str | None:
    rates, counts = np.nan_to_num(model._model.rates), Counts(plan.resampler.counts.sum(axis=1), plan.lag)
    crossings = crossings_of(rates, model._clusters.labels, counts)
    if caution := few_crossings(crossings):
        return f"There are too few crossings for the intervals to mean much. {caution}"
    if model._clusters.classes.max() > 0 or model._clusters.is_transient.any():
        return (
            "Some crossings between the clusters were never seen, and no resample can have them, so the intervals "
            "leave that doubt out. Unless the chain is truly reducible, collect longer runs."
        )
    return None


def _replaced(overlaps: Host) -> str | None:
    share = np.mean(overlaps < _SAME_CLUSTER, axis=0)
    if share.max() <= _OFTEN:
        return None
    return (
        f"Up to {100 * share.max():.0f} % of the resamples have other clusters in place of {named(share > _OFTEN)}, "
        "and the intervals include that. Ask for fewer clusters, or keep rare traps out with min_population."
    )


def _undefined(figures: Figures) -> str | None:
    count = int(np.isnan(figures.lifetimes).any(axis=1).sum())
    if not count:
        return None
    return f"{count:,} of the resamples gave no model, and were left out. Use refine, and gpu_lsv.largest_component."


def _too_few(samples: int, level: float) -> str | None:
    reached = (samples - 1) / (samples + 1)
    if reached >= level - 1e-9:
        return None
    return (
        f"The intervals span all {samples} resamples, which reaches a level of only {reached:.2g}. Give more samples."
    )
