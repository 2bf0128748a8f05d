"""Advice on the number of clusters that was read from a gap."""

from ..._rules.gap import CLEAR
from .facts import Facts

# Noise has gaps of clarity below this, and no singular value below so much of its exit rate.
_NEAR_MISS = 0.25
_SLOW = 0.5
# Below this clarity a gap is only just clear, and another with this share of it is a real rival.
_BARELY_CLEAR = 2.0
_RIVAL_SHARE = 0.5
# If the values resume below this share of the exit rate, the chain needs many steps to cross a cluster.
_DIFFUSIVE = 0.1
# Below this clarity, a fine gap beside a far clearer coarse one may come from the shape of the wells alone.
_MODEST = 2.0


def _unclear_gap(facts: Facts) -> str | None:
    gap = facts.solution.gap
    if gap is None or gap.clarity[0] >= CLEAR or len(facts.sizes) > 1 or gap.clarity[0] == 0:
        return None
    # With one cluster, τ is half of the smallest singular value.
    is_slow = 2 * gap.tau[0] < _SLOW * gap.exit_rate[0]
    if gap.clarity[0] < _NEAR_MISS and not is_slow:
        return None
    k = gap.candidates[0, 0]
    return (
        f"No gap is clear enough to choose the number of clusters; the best, of clarity {gap.clarity[0]:.2g}, "
        f"is for {k}. Try n_clusters={k} (--n-clusters {k}), or another of the candidates."
    )


def _rival_gap(facts: Facts) -> str | None:
    gap = facts.solution.gap
    if gap is None or not CLEAR <= gap.clarity[0] < _BARELY_CLEAR:
        return None
    is_rival = (gap.clarities[0] >= _RIVAL_SHARE * gap.clarity[0]) & (gap.candidates[0] != gap.k[0])
    if not is_rival.any():
        return None
    k = gap.candidates[0, is_rival][0]
    return f"The gap for {k} clusters is about as clear as the chosen one. Compare n_clusters={k} (--n-clusters {k})."


def _gap_within_a_well(facts: Facts) -> str | None:
    gap = facts.solution.gap
    if gap is None or not CLEAR <= gap.clarity[0] < _BARELY_CLEAR or _rival_gap(facts):
        return None
    if gap.top[0] >= _DIFFUSIVE * gap.exit_rate[0]:
        return None
    return (
        "The gap is only just clear, and the chain is slow within its clusters too, so it may have a single wide "
        "well. Print result.kinetics() (--kinetics): without a barrier, it notes that the matrix is off."
    )


def _clearer_coarse_gap(facts: Facts) -> str | None:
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


CHECKS = (_unclear_gap, _rival_gap, _gap_within_a_well, _clearer_coarse_gap)
