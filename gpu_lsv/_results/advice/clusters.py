"""Advice on clusters that are hardly worth the name."""

import numpy as np

from ..._chains.dense import DenseChains
from ..._chains.protocol import median_leaving
from ..._kinetics.notes import named
from ..._rules.gap import TINY_CHAIN
from ..naming import cluster_indices
from .facts import Facts

# Exact symmetry leaves a state or two without a sign. More than this share has another cause.
_MANY_UNCLUSTERED = 0.05
# A cluster is almost weightless below this share of an even weight. One of 5 states beside 100 has six times more.
_WEIGHTLESS = 1e-3
# Such a cluster is a slope, and no well, if its likeliest state leaves it with this share of the exit rate...
_LEAKY = 0.1
# ...and it is a trap if it has no more states than this.
_TRAP_SIZE = 3
# With more than this share of the states alone in their clusters, hardly anything has been grouped.
_MOSTLY_ALONE = 0.5
# The dense flows subtract from 1, so below this chance to move they keep fewer than five digits.
_ROUNDED_AWAY = 1e-11


def _unclustered_states(facts: Facts) -> str | None:
    count = np.sum(facts.visited & (facts.labels < 0))
    if count <= _MANY_UNCLUSTERED * facts.visited.sum():
        return None
    return (
        f"The singular vector was zero on {count:,} of the {facts.visited.sum():,} states, so they have the label -1. "
        "Use refine=True (--refine) to give every state a cluster."
    )


def _weightless_clusters(facts: Facts) -> str | None:
    """A wide well behind a real barrier is a cluster, however rare: it may be one fate of a lineage."""
    k, labels, chains = len(facts.sizes), facts.solution.labels, facts.solution.chains
    if k == 1 or facts.log_pi is None:
        return None
    is_light = np.bincount(facts.labels + 1, np.exp(facts.log_pi))[1:] < _WEIGHTLESS / k
    if not is_light.any():
        return None
    likeliest = [states[facts.log_pi[states].argmax()] for states in cluster_indices(facts.labels)]
    is_slope = 1 - chains.stay(labels)[0, likeliest] > _LEAKY * chains.exit_rate[0]
    is_no_well = is_slope | (facts.sizes <= _TRAP_SIZE)
    # That a cluster is left for good is the point of an absorbing chain, and its kinetics say so.
    is_transient = (np.bincount(facts.labels + 1, facts.classes >= 0)[1:] == 0) & (facts.classes.max() >= 0)
    is_suspect = is_light & is_no_well & ~is_transient
    if not is_suspect.any():
        return None
    return (
        f"{named(is_suspect).capitalize()} {'holds' if is_suspect.sum() == 1 else 'each hold'} almost no stationary "
        "weight and no wide well, so in the long run the chain is hardly ever there. If that is not meant, ask for "
        "fewer with n_clusters (--n-clusters)."
    )


def _single_states(facts: Facts) -> str | None:
    alone, n = np.sum(facts.sizes == 1), facts.visited.sum()
    if n <= TINY_CHAIN or alone <= _MOSTLY_ALONE * n or facts.solution.rule.n_clusters is not None:
        return None
    return (
        f"Of the {n:,} states, {alone:,} are clusters by themselves. If they rarely move in one step, estimate the "
        "chain at a longer lag (--lag), or ask for fewer clusters with a smaller tau or with n_clusters (--n-clusters)."
    )


def _lost_in_rounding(facts: Facts) -> str | None:
    chains = facts.solution.chains
    usual = median_leaving(chains.leaving)[0, 0]
    if not facts.solution.rule.refine or not isinstance(chains, DenseChains) or not 0 < usual < _ROUNDED_AWAY:
        return None
    if facts.sizes.max() == 1 or len(facts.sizes) == 1:
        return None
    return (
        f"A typical state is left with a chance of only {usual:.1g} a step, which a dense matrix rounds away in "
        "refine, so the boundaries may be wrong. Give solver='sparse' (--solver sparse)."
    )


CHECKS = (_lost_in_rounding, _unclustered_states, _weightless_clusters, _single_states)
