"""Whether the data hold enough crossings between the clusters for their figures to mean much."""

import numpy as np
from scipy.sparse import csgraph

from .._arrays import Host
from .._input.counts import Counts
from .._text import plural
from .notes import named

FEW_CROSSINGS = 6
"""A rate that rests on fewer events is uncertain by more than 40 %."""


def crossings_of(rates: Host, labels: Host, counts: Counts) -> Host:
    """(k, k) how often the data go from each cluster to each other, by these rates for one step."""
    return np.bincount(labels + 1, counts.independent, len(rates) + 1)[1:, None] * rates


def few_crossings(crossings: Host) -> str | None:
    """A caution for the group of clusters that is linked with the rest by the fewest crossings, if those are few."""
    trips = (crossings + crossings.T) / 2
    count, group = csgraph.connected_components(trips >= FEW_CROSSINGS, directed=False)
    group_trips = np.bincount(group, np.sum(trips * (group[:, None] != group), axis=1), count)
    is_thin = (group_trips > 0) & (np.round(group_trips) < FEW_CROSSINGS)
    if not is_thin.any():
        return None
    # The rest of the chain has as few crossings as the part that it is linked with, so the smaller part is named.
    thinnest = np.lexsort((np.bincount(group, crossings.sum(axis=1)), np.bincount(group), ~is_thin))[0]
    visits = max(round(group_trips[thinnest]), 1)
    return (
        f"The data hold only about {plural(visits, 'round trip')} between {named(group == thinnest)} and the rest, so "
        f"the populations and times that depend on that are uncertain by {100 / np.sqrt(visits):.0f} % or more. "
        "Collect longer runs, or start more of them near the boundary."
    )
