"""Two other orders in which to grow a tree. The paper's own is in `_core/algorithm.py`."""

import numpy as np

from .._arrays import Host
from .._chains.protocol import Chains
from .._core.bisection import NO_LIMIT, Bisection
from .._core.forest import Round
from .._core.nodes import rank_within
from .._core.partition import coupling_diagonal
from .._core.signs import split_weights

JUST_ABOVE = 1 + 1e-6
"""Times a σ, a limit that the same σ meets however another solver rounds it."""
# Converging on a σ inside the bulk of the spectrum is slow, so the search for the smallest σ
# raises its limit in these steps of the exit rate, and stops at the first that any node meets.
_LIMITS = (0.25, 0.5, 0.75, 0.9, np.inf)
# While the smallest σ is below one of these, that is all that the other leaves need be shown to exceed.
_ROUNDED_LIMITS = np.array(sorted([0.0, 1e-3, 0.02, 0.1, 0.6, *_LIMITS]))
# A diagonal entry that equals the bound must not fail it by the rounding of its sum.
_COUPLING_SLACK = 1e-14


def split_to(tree: Bisection, k: Host, exit_rate: Host, most: Host | None = None) -> None:
    """Split the leaf with the smallest σ until each chain has its k clusters (B,), or none can be split.

    No σ above `most` (B,) is split.
    """
    most = np.full(len(k), np.inf) if most is None else most
    while True:
        missing = k - tree.leaf_counts()
        eligible = tree.is_open & (missing[tree.sample] > 0)
        _solve_smallest(tree, eligible, exit_rate, most)
        eligible &= tree.sigma <= most[tree.sample]
        if not eligible.any():
            return
        tree.grow(tree.cut(_next_to_split(tree, eligible, missing)))


def _solve_smallest(tree: Bisection, eligible: Host, exit_rate: Host, most: Host) -> None:
    """Learn enough to name the smallest σ among each chain's eligible nodes."""
    for step in _LIMITS:
        smallest = step * exit_rate
        np.minimum.at(smallest, tree.sample[eligible], tree.sigma[eligible] * JUST_ABOVE)
        limit = np.minimum(_rounded_up(smallest / exit_rate), step) * exit_rate
        tree.solve_leaves(np.where(eligible, np.minimum(limit, most)[tree.sample], NO_LIMIT))
        if np.all(limit < step * exit_rate):
            return


def _rounded_up(limit: Host) -> Host:
    """A finished leaf is examined again whenever its limit rises, so the limit takes few values."""
    return _ROUNDED_LIMITS[_ROUNDED_LIMITS.searchsorted(limit)]


def _next_to_split(tree: Bisection, eligible: Host, missing: Host) -> Host:
    """Each chain's node with the smallest σ. Nodes with σ = 0 go together, as far as clusters are missing."""
    sample, sigma = tree.sample[eligible], tree.sigma[eligible]
    # Rounding must not decide between equal values; the older node goes first.
    rank = rank_within(sample, sigma.astype(np.float32))
    chosen = np.zeros_like(eligible)
    chosen[eligible] = (rank == 0) | ((sigma == 0) & (rank < missing[sample]))
    return chosen


def split_while_coupled(tree: Bisection, chains: Chains, least: float, weights: Host | None) -> None:
    """Make every split whose two sides keep diagonal entries of at least `least` in the coupling matrix.

    That matrix is weighted by `weights` (B, n), or by |u| if there are none.
    """
    while tree.is_open.any():
        tree.solve_leaves(np.full(len(tree.sample), np.inf))
        cuts = tree.cut(tree.is_open)
        good = np.flatnonzero(_weaker_side(cuts, chains, weights) >= least - _COUPLING_SLACK)
        # A node whose cut is refused stays a cluster.
        tree.is_open[:] = False
        if good.size:
            tree.grow(cuts.take(good))


def _weaker_side(cuts: Round, chains: Chains, weights: Host | None) -> Host:
    """(N,) the smaller of the two diagonal entries that each cut would give."""
    nodes = cuts.nodes
    sides = np.where(cuts.side < 0, -1, 2 * nodes.owner + cuts.side)
    labels = np.full(chains.visited.shape, -1)
    nodes.write(labels, np.where(cuts.side < 0, -1, nodes.first_labels() + cuts.side))
    stay = nodes.read(chains.stay(labels))
    weight = split_weights(cuts.u, cuts.side) if weights is None else nodes.read(weights)
    diagonal = coupling_diagonal(sides[None], stay[None], weight[None], 2 * len(cuts.nodes))
    return diagonal.reshape(-1, 2).min(axis=1)
