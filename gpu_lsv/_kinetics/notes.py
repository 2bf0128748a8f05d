"""Sentences on what a chain's structure means for its kinetic model."""

import numpy as np

from .._arrays import Host
from .._chains.graph import period_from
from .._errors import some
from .._text import plural
from .clusters import Clusters

TOO_FAST = (
    "The clusters are left too fast for a model that keeps their relaxation times, so the matrix is W_π, "
    "which holds for one step only. Ask for fewer clusters, with refine."
)
BEYOND_RANGE = (
    "A barrier is crossed less than once in 1e260 steps, which is beyond float64, so the populations and times are "
    "undefined (NaN). Study each side of it by itself, or use a higher temperature."
)
# Jumps that make a smaller share of a cluster's ways out change its lifetime by less than that.
_MANY_JUMPS = 0.02


def notes_on(clusters: Clusters) -> tuple[str, ...]:
    return tuple(note for check in _CHECKS if (note := check(clusters)))


def named(flags: Host) -> str:
    numbers = np.flatnonzero(flags).tolist()
    return f"cluster {numbers[0]}" if len(numbers) == 1 else f"clusters {some(numbers, 4)}"


def why_no_model(clusters: Clusters) -> str | None:
    if clusters.has_strays:
        return "Some unclustered states never reach a cluster, so the model is undefined (NaN). Use refine."
    is_mixed = (clusters.overlaps.sum(axis=1) > 1) & ~clusters.is_final
    if is_mixed.any():
        return (
            f"How fast the chain leaves {named(is_mixed)} depends on which closed class it is in, so the model is "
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
    return f"In the long run the chain never leaves {named(clusters.is_final)}, so the lifetime there is infinite."


def _transient_clusters(clusters: Clusters) -> str | None:
    if not clusters.is_transient.any():
        return None
    return (
        f"The chain is reducible: it leaves {named(clusters.is_transient)} for good. The population there is 0, a "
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


def _jumps(clusters: Clusters) -> str | None:
    elsewhere = clusters.visited.sum() - np.bincount(clusters.labels + 1, clusters.visited)[1:]
    by_jumps = clusters.mean(clusters.chain.jump) * elsewhere
    leaving = clusters.one_step_rates.sum(axis=1)
    share = by_jumps / np.where(leaving > 0, leaving, 1)
    if share.max() < _MANY_JUMPS:
        return None
    return (
        f"States with empty rows were made to jump anywhere, and that makes {100 * share.max():.0f} % of the steps "
        f"out of cluster {share.argmax()}, so the times are too short. Leave those states out with "
        "gpu_lsv.largest_component(chain) (--largest-component strong)."
    )


_CHECKS = (_several_classes, _final_clusters, _transient_clusters, _period, _jumps, _unclustered_states)
