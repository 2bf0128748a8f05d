"""The coarse chain on the clusters, in steps, with the reason for each figure that is undefined."""

from typing import NamedTuple

import numpy as np

from .._arrays import Host
from .._chains.graph import period_from
from .._errors import some
from .._text import plural
from .clusters import Clusters
from .projection import project
from .timescales import decay_rates

# A row of the model may pass 1 by this much through rounding.
_SLACK = 1e-9
# Larger exponents overflow.
_MOST_LOG = 700
_TOO_FAST = (
    "The clusters are left too fast for a model that keeps their relaxation times, so the matrix is W_π, "
    "which holds for one step only. Ask for fewer clusters, with refine."
)


class Model(NamedTuple):
    rates: Host  # (k, k) the coarse transition matrix without its diagonal; NaN if there is none
    decay: Host  # (k − 1,) 1 − λ for the slow eigenvalues λ
    populations: Host  # (k,)
    notes: tuple[str, ...]


def model_of(clusters: Clusters) -> Model:
    """Raises `NoSolution` if no method applies."""
    populations = _populations(clusters)
    notes = [note for check in _CHECKS if (note := check(clusters))]
    if (fault := _why_no_model(clusters)) is not None:
        return Model(
            np.full((clusters.k, clusters.k), np.nan), np.full(clusters.k - 1, np.nan), populations, (fault, *notes)
        )
    projection = project(clusters, clusters.tolerance)
    if projection is not None:
        signed = projection.rates * _is_possible(clusters)
        rates = _without_negatives(signed, clusters)
        if rates.sum(axis=1).max() <= 1 + _SLACK:
            # Removing the negative entries would shorten the times, by a fifth where barriers are low.
            return Model(rates, decay_rates(signed), populations, tuple(notes))
    return Model(clusters.one_step_rates, decay_rates(clusters.one_step_rates), populations, (_TOO_FAST, *notes))


def _populations(clusters: Clusters) -> Host:
    mass = np.exp(clusters.log_mass) if clusters.classes.max() == 0 else np.nan
    return np.where(clusters.is_transient, 0.0, mass) if clusters.k > 1 or _has_strays(clusters) else np.ones(1)


def _is_possible(clusters: Clusters) -> Host:
    """(k, k) Nothing leaves a closed class, whatever rounding says."""
    home = clusters.classes[clusters.likeliest]
    return (home[:, None] == home) | clusters.is_transient[:, None]


def _without_negatives(rates: Host, clusters: Clusters) -> Host:
    """A negative flow one way becomes a positive one the other way, which keeps the populations stationary."""
    mass_ratio = np.exp(np.minimum(clusters.log_mass - clusters.log_mass[:, None], _MOST_LOG))
    is_recurrent = ~clusters.is_transient
    from_reverse = np.maximum(-rates.T, 0) * mass_ratio * np.outer(is_recurrent, is_recurrent)
    return np.maximum(rates + from_reverse, 0)


def _has_strays(clusters: Clusters) -> bool:
    return bool(np.any(clusters.labels[clusters.visited] < 0))


def _named(flags: Host) -> str:
    numbers = np.flatnonzero(flags).tolist()
    return f"cluster {numbers[0]}" if len(numbers) == 1 else f"clusters {some(numbers, 4)}"


def _why_no_model(clusters: Clusters) -> str | None:
    if _has_strays(clusters):
        return "Some unclustered states never reach a cluster, so the model is undefined (NaN). Use refine."
    is_mixed = (clusters.overlaps.sum(axis=1) > 1) & ~clusters.is_final
    if is_mixed.any():
        return (
            f"How fast the chain leaves {_named(is_mixed)} depends on which closed class it is in, so the model is "
            "undefined (NaN). Ask for more clusters, or keep the largest component."
        )
    return None


def _several_classes(clusters: Clusters) -> str | None:
    if clusters.classes.max() == 0:
        return None
    return (
        f"The chain is reducible: it has {clusters.classes.max() + 1:,} closed classes. The populations depend on "
        "where it starts, so they are undefined (NaN), and times between the classes are infinite."
    )


def _final_clusters(clusters: Clusters) -> str | None:
    if not clusters.is_final.any():
        return None
    return f"In the long run the chain never leaves {_named(clusters.is_final)}, so the lifetime there is infinite."


def _transient_clusters(clusters: Clusters) -> str | None:
    if not clusters.is_transient.any():
        return None
    return (
        f"The chain is reducible: it leaves {_named(clusters.is_transient)} for good. The population there is 0, a "
        "passage that may never happen takes an infinite time, and times from there are for a uniform start."
    )


def _period(clusters: Clusters) -> str | None:
    matrix, recurrent = clusters.chain.matrix, clusters.likeliest[~clusters.is_transient]
    if clusters.chain.dangling[0, clusters.classes >= 0].any() or matrix.diagonal()[recurrent].all():
        return None
    one_of_each_class = recurrent[np.unique(clusters.classes[recurrent], return_index=True)[1]]
    period = max(period_from(matrix, state) for state in one_of_each_class.tolist())
    if period == 1:
        return None
    return (
        f"The chain is periodic, with period {period}, so it never settles. The populations are means over time, "
        "and a timescale is infinite if the clusters take turns."
    )


def _unclustered_states(clusters: Clusters) -> str | None:
    count = int(np.sum(clusters.labels != clusters.given_labels))
    if not count:
        return None
    return f"For {plural(count, 'unclustered state')}, the cluster that is likeliest to be reached first was taken."


_CHECKS = (_several_classes, _final_clusters, _transient_clusters, _period, _unclustered_states)
