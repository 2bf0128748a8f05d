"""Advice on the chain's own structure: strays, closed classes, empty rows, and the limits of float64."""

import numpy as np

from ..._arrays import Host
from ..._kinetics.evidence import FEW_CROSSINGS
from ..._linalg.gth import LEAST_RATE
from ..._text import plural
from .facts import LARGEST_COMPONENT, Facts

# Stray states have taken a cluster if they hold this share of its weight.
_TAKEN = 0.9


def _stray_classes(facts: Facts) -> str | None:
    stray = facts.stray(facts.classes)
    if not stray.size or _are_meant(facts, stray):
        return None
    count, states = facts.classes.max() + 1, facts.names_of(np.isin(facts.classes, stray))
    if count == 1:
        found = f"The chain ends in 1 closed class of very few states ({states}), which it never leaves."
    else:
        found = f"The chain has {count:,} closed classes, and very few states are in {len(stray):,} of them ({states})."
    return f"{found} Such strays use up clusters and weight. If not meant, drop them with {LARGEST_COMPONENT}."


def _are_meant(facts: Facts, classes: Host) -> bool:
    """The end of a run is entered once, and from one state. The ends of an absorbing chain are entered in many ways."""
    arcs = facts.chain.matrix.tocoo()
    enters = np.isin(facts.classes[arcs.col], classes) & (facts.classes[arcs.row] < 0)
    if len(np.unique(facts.classes[arcs.col[enters]])) < len(classes):
        return False
    if facts.counts is not None:
        entries = facts.counts.independent[arcs.row[enters]] @ arcs.data[enters]
        return bool(entries >= FEW_CROSSINGS * len(classes))
    return not facts.came_as_weights and enters.sum() > 1


def _traps(facts: Facts) -> str | None:
    """Stray states that are no closed class, but have nearly all the weight of a cluster."""
    labels, weights = facts.labels, facts.weights.for_coupling(facts.labels)
    outside = np.where(facts.in_main | (facts.classes >= 0), -1, labels)
    is_taken = np.bincount(outside + 1, weights, len(facts.sizes) + 1) > _TAKEN * np.bincount(labels + 1, weights)
    traps = np.intersect1d(facts.stray(outside), np.flatnonzero(is_taken[1:]))
    if not traps.size:
        return None
    return (
        f"A few states outside the main part of the chain ({facts.names_of(np.isin(outside, traps))}) use up "
        f"{plural(len(traps), 'cluster')}. If they are a run's first or last frames, or a dead end, leave them "
        f"out with {LARGEST_COMPONENT}."
    )


def _surplus_classes(facts: Facts) -> str | None:
    count = facts.classes.max() + 1
    if count <= len(facts.sizes) or facts.stray(facts.classes).size:
        return None
    return (
        f"The chain has {count:,} closed classes, which is more than its {plural(len(facts.sizes), 'cluster')}, so "
        f"they are grouped arbitrarily. Use tau=0 (--tau 0) to see them all, or {LARGEST_COMPONENT} for the largest."
    )


def _empty_rows(facts: Facts) -> str | None:
    dangling = facts.solution.chains.dangling[0]
    if not dangling.any():
        return None
    return (
        f"The rows of {plural(dangling.sum(), 'state')} are empty ({facts.names_of(dangling)}), and were made to jump "
        f"anywhere, which joins clusters. Leave such states out with {LARGEST_COMPONENT}."
    )


def _unknown_weights(facts: Facts) -> str | None:
    if not facts.weights.has_restarts:
        return None
    return (
        "The stationary distribution did not converge, so the weights and W_π are those of the chain with rare "
        "restarts, and may be wrong on rare clusters. Use coupling('ones'), or a longer lag (--lag)."
    )


def _beyond_range(facts: Facts) -> str | None:
    if not any(np.any((splits.sigma > 0) & (splits.sigma < LEAST_RATE)) for splits in facts.solution.forest.rounds):
        return None
    return (
        "A barrier is crossed less than once in 1e260 steps, which is beyond float64. The clusters "
        "hold, but σ and the weights of whole clusters do not. Study each cluster by itself."
    )


CHECKS = (_stray_classes, _traps, _surplus_classes, _empty_rows, _unknown_weights, _beyond_range)
