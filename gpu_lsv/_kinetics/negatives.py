"""The projection gives small negative rates between clusters that have another between them. A chain has none.

They make up for the time that it takes to cross the cluster in between, so cutting them off would shorten the
slowest time, by a quarter where barriers are low. Each way to remove them here keeps the populations stationary.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import LEAST_POSITIVE, Host

# For more clusters, the rerouting would take minutes.
_MOST_REROUTED = 200
# A row of the model may pass 1 by this much through rounding.
_SLACK = 1e-9
# What is left of a negative rate below this share of it is rounding.
_CANCELLED = 1e-12


def as_chain(rates: Host, ratio: Host, is_recurrent: Host) -> Host | None:
    """The rates (k, k) without negative ones, or None if they are too fast for a Markov chain.

    `ratio` (k, k) is the mass of cluster j over that of cluster i.
    """
    if len(rates) <= _MOST_REROUTED:
        rates = _rerouted(rates, ratio)
    rates = _reversed(rates, ratio * np.outer(is_recurrent, is_recurrent))
    return rates if rates.sum(axis=1).max() <= 1 + _SLACK else None


def _rerouted(rates: Host, ratio: Host) -> Host:
    """Each negative flow is taken out of the paths of two steps that join its ends. The time is k³.

    That keeps the flow across every cut, but leaves a slow process too fast. To keep the resistance between the ends
    instead, the part that goes both ways would have to be taken out again, times the evenness of the path, and that
    leaves it too slow. The middle between the two is taken.
    """
    new = rates.copy()
    positive, negative = np.maximum(rates, 0), np.maximum(-rates, 0)
    positive_both_ways, negative_both_ways = (np.minimum(each, ratio * each.T) for each in (positive, negative))
    for source in np.flatnonzero(negative.any(axis=1)).tolist():
        once = _paths_from(source, positive, ratio).share * negative[source]
        share, evenness = _paths_from(source, positive_both_ways, ratio)
        taken = once + share * evenness * negative_both_ways[source] / 2
        new[source] += once.sum(axis=0) - taken.sum(axis=1)
        new -= taken / np.maximum(ratio[source, :, None], LEAST_POSITIVE)
    return np.where(np.abs(new) < _CANCELLED * negative, 0, new)


class _Paths(NamedTuple):
    """(k, k) for the paths through each cluster to each end."""

    share: Host  # of the conductance to that end
    evenness: Host  # 2ab/(a² + b²) of the flows a and b of the two steps


def _paths_from(source: int, rates: Host, ratio: Host) -> _Paths:
    first, second = rates[source, :, None], ratio[source, :, None] * rates
    weaker = np.minimum(first, second)
    balance = weaker / np.maximum(np.maximum(first, second), LEAST_POSITIVE)
    conductance = weaker / (1 + balance)
    return _Paths(conductance / np.maximum(conductance.sum(axis=0), LEAST_POSITIVE), 2 * balance / (1 + balance**2))


def _reversed(rates: Host, ratio: Host) -> Host:
    """A negative flow one way becomes a positive one the other way."""
    return np.maximum(rates + np.maximum(-rates.T, 0) * ratio, 0)
