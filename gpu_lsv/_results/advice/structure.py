"""Sentences for a result that is probably not what was wanted. Each names a next step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph

from .._arrays import Host
from .._chains.graph import closed_classes
from .._chains.sparse import SparseChain, as_sparse
from .._errors import ConvergenceError, some
from .._linalg.stationary import log_stationary
from .._rules.gap import CLEAR, TINY_CHAIN
from .._rules.solution import Solution
from .._text import plural, printable
from .._threads import one_blas_thread
from .naming import Naming
from .stationary import Weights

_LARGEST_COMPONENT = "gpu_lsv.largest_component(chain) (--largest-component strong)"
# Noise has gaps of clarity below this, and no singular value below so much of its exit rate.
_NEAR_MISS = 0.25
_SLOW = 0.5
# Below this clarity a gap is only just clear, and another with this share of it is a real rival.
_BARELY_CLEAR = 2.0
_RIVAL_SHARE = 0.5
# If the values resume below this share of the exit rate, the chain needs many steps to cross a cluster.
_DIFFUSIVE = 0.1
# Below this clarity, a fine gap beside a far clearer coarse one may come from the shape of the wells alone.
_MODEST = 4.0
# A set is stray if it lies outside the largest strong component, which has at least so many times its states...
_STRAY_RATIO = 3
# ...and if it has no more than a handful, or this share of all the states.
_HANDFUL = 3
_STRAY_SHARE = 0.02
# Stray states have taken a cluster if they hold this share of its weight.
_TAKEN = 0.9
# Exact symmetry leaves a state or two without a sign. More than this share has another cause.
_MANY_UNCLUSTERED = 0.05
# A cluster is almost weightless below this share of an even weight. One of 5 states beside 100 has six times more.
_WEIGHTLESS = 1e-3
# With more than this share of the states alone in their clusters, hardly anything has been grouped.
_MOSTLY_ALONE = 0.5
# Below this exit rate a trajectory repeats its state for several frames at a time.
_VERY_LAZY = 0.2
# A chain estimated from steps mostly has loops. In a network few nodes have one, and few pairs are linked.
_FEW_LOOPS = 0.75
_FEW_LINKS = 0.25
# With this share of the states in one cluster, the others are whiskers.
_LOPSIDED = 0.85


def advice_for(solution: Solution, names: Naming, weights: Weights, *, is_from_frames: bool) -> tuple[str, ...]:
    facts = _Facts(solution, names, weights, is_from_frames)
    with solution.chains.backend.active():
        sentences = [check(facts) for check in _CHECKS]
        sentences.append(_raw_network(facts, is_doubtful=any(sentences)))
    return tuple(sentence for sentence in sentences if sentence)


@dataclass(frozen=True)
class _Facts:
    solution: Solution
    names: Naming
    weights: Weights
    is_from_frames: bool

    @property
    def labels(self) -> Host:
        return self.solution.labels[0]

    @property
    def visited(self) -> Host:
        return self.solution.chains.visited[0]

    @cached_property
    def sizes(self) -> Host:
        return np.bincount(self.labels + 1)[1:]

    @cached_property
    def chain(self) -> SparseChain:
        return as_sparse(self.solution.chains)

    @cached_property
    def in_main(self) -> Host:
        """(n,) the largest strong component, by the arcs that were given."""
        component = csgraph.connected_components(self.chain.matrix, connection="strong")[1]
        return component == np.bincount(component, self.visited).argmax()

    @cached_property
    def classes(self) -> Host:
        return closed_classes(self.chain.matrix, self.chain.dangling[0] | ~self.visited)

    def stray(self, sets: Host) -> Host:
        """The numbers of the stray ones among these labelled sets of states."""
        size, size_in_main = np.bincount(sets + 1)[1:], np.bincount(sets + 1, self.in_main)[1:]
        most = min(self.in_main.sum() / _STRAY_RATIO, max(_HANDFUL, _STRAY_SHARE * self.visited.sum()))
        return np.flatnonzero((size_in_main == 0) & (size <= most))

    def named(self, states: Host) -> str:
        """The first few of the states whose flag is set."""
        return printable(some(self.names.of(np.flatnonzero(states)), 4))


def _unclear_gap(facts: _Facts) -> str | None:
    gap = facts.solution.gap
    if gap is None or gap.clarity[0] >= CLEAR or len(facts.sizes) > 1 or gap.clarity[0] == 0:
        return None
    # With one cluster, τ is half of the smallest singular value.
    is_slow = 2 * gap.tau[0] < _SLOW * facts.solution.chains.exit_rate[0]
    if gap.clarity[0] < _NEAR_MISS and not is_slow:
        return None
    k = gap.candidates[0, 0]
    return (
        f"No gap is clear enough to choose the number of clusters; the best, of clarity {gap.clarity[0]:.2g}, "
        f"is for {k}. Try n_clusters={k} (--n-clusters {k}), or another of the candidates."
    )


def _rival_gap(facts: _Facts) -> str | None:
    gap = facts.solution.gap
    if gap is None or not CLEAR <= gap.clarity[0] < _BARELY_CLEAR:
        return None
    is_rival = (gap.clarities[0] >= _RIVAL_SHARE * gap.clarity[0]) & (gap.candidates[0] != gap.k[0])
    if not is_rival.any():
        return None
    k = gap.candidates[0, is_rival][0]
    return f"The gap for {k} clusters is about as clear as the chosen one. Compare n_clusters={k} (--n-clusters {k})."


def _gap_within_a_well(facts: _Facts) -> str | None:
    gap = facts.solution.gap
    if gap is None or not CLEAR <= gap.clarity[0] < _BARELY_CLEAR or _rival_gap(facts):
        return None
    if gap.top[0] >= _DIFFUSIVE * facts.solution.chains.exit_rate[0]:
        return None
    return (
        "The gap is only just clear, and the chain is slow within its clusters too, so it may have a single wide "
        "well. Look at result.memberships (--memberships): with a barrier, most heavy states are near 0 or 1."
    )


def _clearer_coarse_gap(facts: _Facts) -> str | None:
    gap = facts.solution.gap
    if gap is None or gap.clarity[0] < _BARELY_CLEAR or (k := gap.candidates[0, 0]) >= gap.k[0]:
        return None
    chosen = gap.clarities[0, gap.candidates[0] == gap.k[0]].max(initial=0)
    if chosen >= min(_MODEST, _RIVAL_SHARE * gap.clarity[0]):
        return None
    return (
        f"The gap for {k} clusters is much clearer than the chosen one, which shows finer structure. For the "
        f"coarser view, use n_clusters={k} (--n-clusters {k})."
    )


def _stray_classes(facts: _Facts) -> str | None:
    stray = facts.stray(facts.classes)
    if not stray.size:
        return None
    count, states = facts.classes.max() + 1, facts.named(np.isin(facts.classes, stray))
    if count == 1:
        found = f"The chain ends in 1 closed class of very few states ({states}), which it never leaves."
    else:
        found = f"The chain has {count:,} closed classes, and very few states are in {len(stray):,} of them ({states})."
    return f"{found} Such strays use up clusters and weight. If not meant, drop them with {_LARGEST_COMPONENT}."


def _traps(facts: _Facts) -> str | None:
    """Stray states that are no closed class, but have nearly all the weight of a cluster."""
    labels, weights = facts.labels, facts.weights.for_coupling(facts.labels)
    outside = np.where(facts.in_main | (facts.classes >= 0), -1, labels)
    is_taken = np.bincount(outside + 1, weights, len(facts.sizes) + 1) > _TAKEN * np.bincount(labels + 1, weights)
    traps = np.intersect1d(facts.stray(outside), np.flatnonzero(is_taken[1:]))
    if not traps.size:
        return None
    return (
        f"A few states outside the main part of the chain ({facts.named(np.isin(outside, traps))}) use up "
        f"{plural(len(traps), 'cluster')}. If they are a run's first or last frames, or a dead end, leave them "
        f"out with {_LARGEST_COMPONENT}."
    )


def _surplus_classes(facts: _Facts) -> str | None:
    count = facts.classes.max() + 1
    if count <= len(facts.sizes) or facts.stray(facts.classes).size:
        return None
    return (
        f"The chain has {count:,} closed classes, which is more than its {plural(len(facts.sizes), 'cluster')}, so "
        f"they are grouped arbitrarily. Use tau=0 (--tau 0) to see them all, or {_LARGEST_COMPONENT} for the largest."
    )


def _empty_rows(facts: _Facts) -> str | None:
    dangling = facts.solution.chains.dangling[0]
    if not dangling.any():
        return None
    return (
        f"The rows of {plural(dangling.sum(), 'state')} are empty ({facts.named(dangling)}), and were made to jump "
        f"anywhere, which joins clusters. Leave such states out with {_LARGEST_COMPONENT}."
    )


def _unclustered_states(facts: _Facts) -> str | None:
    count = np.sum(facts.visited & (facts.labels < 0))
    if count <= _MANY_UNCLUSTERED * facts.visited.sum():
        return None
    return (
        f"The singular vector was zero on {count:,} of the {facts.visited.sum():,} states, so they have the label -1. "
        "Use refine=True (--refine) to give every state a cluster."
    )


def _weightless_clusters(facts: _Facts) -> str | None:
    if len(facts.sizes) == 1:
        return None
    mass = np.bincount(facts.labels + 1, _stationary(facts))[1:]
    light = np.flatnonzero(mass < _WEIGHTLESS / len(mass))
    if not light.size:
        return None
    which = f"Cluster {light[0]} holds" if len(light) == 1 else f"Clusters {some(light.tolist(), 4)} each hold"
    return (
        f"{which} almost no stationary weight, so in the long run the chain is hardly ever there. If that is not "
        f"meant, ask for fewer with n_clusters (--n-clusters), or drop transient states with {_LARGEST_COMPONENT}."
    )


def _stationary(facts: _Facts) -> Host:
    """Without refine it has to be found. If that fails, equal weights raise no alarm."""
    if facts.solution.rule.refine:
        return facts.weights.values[0]
    try:
        with one_blas_thread():
            return np.exp(log_stationary(facts.solution.chains, facts.solution.labels)[0])
    except ConvergenceError:
        return np.ones(len(facts.labels))


def _single_states(facts: _Facts) -> str | None:
    alone, n = np.sum(facts.sizes == 1), facts.visited.sum()
    if n <= TINY_CHAIN or alone <= _MOSTLY_ALONE * n or facts.solution.rule.n_clusters is not None:
        return None
    return (
        f"Of the {n:,} states, {alone:,} are clusters by themselves. If they rarely move in one step, estimate the "
        "chain at a longer lag (--lag), or ask for fewer clusters with a smaller tau or with n_clusters (--n-clusters)."
    )


def _short_lag(facts: _Facts) -> str | None:
    exit_rate, n = facts.solution.chains.exit_rate[0], facts.visited.sum()
    if not facts.is_from_frames or exit_rate >= _VERY_LAZY or n <= TINY_CHAIN:
        return None
    return (
        f"A typical state is left in only {100 * exit_rate:.2g} % of the steps, so the lag may be too short "
        "for a Markov model. Choose it (--lag) where the times of gpu_lsv.implied_timescales(steps, lags) level off."
    )


def _unknown_weights(facts: _Facts) -> str | None:
    if not facts.weights.has_restarts:
        return None
    return (
        "The stationary distribution did not converge, so the weights and W_π are those of the chain with rare "
        "restarts, and may be wrong on rare clusters. Use coupling('ones'), or a longer lag (--lag)."
    )


def _raw_network(facts: _Facts, *, is_doubtful: bool) -> str | None:
    n = facts.visited.sum()
    if facts.solution.rule.n_clusters == 1 or not (is_doubtful or facts.sizes.max() >= _LOPSIDED * n):
        return None
    matrix = facts.chain.matrix
    if n <= TINY_CHAIN or matrix.nnz > _FEW_LINKS * n**2 or np.count_nonzero(matrix.diagonal()) > _FEW_LOOPS * n:
        return None
    return (
        "This looks like the walk on a network, which lingers in dead ends rather than in groups. To find the "
        "groups, use gpu_lsv.communities(graph) (gpu-lsv communities FILE)."
    )


_CHECKS = (
    _stray_classes,
    _traps,
    _surplus_classes,
    _empty_rows,
    _unclear_gap,
    _rival_gap,
    _gap_within_a_well,
    _clearer_coarse_gap,
    _unclustered_states,
    _weightless_clusters,
    _single_states,
    _short_lag,
    _unknown_weights,
)
