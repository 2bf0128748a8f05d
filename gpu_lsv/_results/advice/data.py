"""Advice on the runs that a chain was counted from."""

import numpy as np

from ..._arrays import Host
from ..._input.counts import Counts
from ..._kinetics.evidence import crossings_of, few_crossings
from ..._kinetics.notes import named
from ..._rules.gap import TINY_CHAIN
from .facts import Facts

# Below this exit rate a trajectory repeats its state for several frames at a time.
_VERY_LAZY = 0.2
# A cluster is tiny below this share of the frames, and below the second share of an even part of them.
_TINY = 0.002
_TINY_BESIDE_EVEN = 0.05
# So many visits show that a tiny cluster is real. Counts at an unknown lag may hold each visit dozens of times.
_ENOUGH_VISITS = 20
_ENOUGH_AT_AN_UNKNOWN_LAG = 500
# The table of crossings between so many clusters takes 32 MB.
_MOST_CLUSTERS = 2000
# Up to this many states, the kinetic model is found in well under a second.
_QUICK_MODEL = 1000


def _thin_data(facts: Facts) -> str | None:
    k, counts = len(facts.sizes), facts.counts
    if counts is None or not 1 < k <= _MOST_CLUSTERS:
        return None
    crossings = facts.chain.coupling(facts.labels, counts.independent) * (1 - np.eye(k))
    if tiny := _tiny_clusters(facts.labels, counts, crossings):
        return tiny
    # The model does not count a step over a boundary that is taken straight back.
    rates = facts.model_rates() if len(facts.labels) <= _QUICK_MODEL else None
    return few_crossings(crossings if rates is None else crossings_of(rates, facts.labels, counts))


def _tiny_clusters(labels: Host, counts: Counts, crossings: Host) -> str | None:
    share = np.bincount(labels + 1, counts.totals)[1:] / counts.totals.sum()
    is_tiny = share < min(_TINY, _TINY_BESIDE_EVEN / len(share))
    is_tiny &= crossings.sum(axis=0) < (_ENOUGH_VISITS if counts.lag else _ENOUGH_AT_AN_UNKNOWN_LAG)
    if not is_tiny.any():
        return None
    return (
        f"Under {100 * _TINY:g} % of the frames, from few visits, lie in {'each of ' if is_tiny.sum() > 1 else ''}"
        f"{named(is_tiny)}. Such rare traps may not come back in another run. "
        "To spend no cluster on them, give min_population=0.005 with refine (--min-population 0.005)."
    )


def _short_lag(facts: Facts) -> str | None:
    exit_rate, n = facts.solution.chains.exit_rate[0], facts.visited.sum()
    if facts.source.step is None or facts.source.is_continuous or exit_rate >= _VERY_LAZY or n <= TINY_CHAIN:
        return None
    return (
        f"A typical state is left in only {100 * exit_rate:.2g} % of the steps, so the lag may be too short "
        "for a Markov model. Choose it (--lag) where the times of gpu_lsv.implied_timescales(steps, lags) level off."
    )


CHECKS = (_thin_data, _short_lag)
