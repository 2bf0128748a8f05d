"""`refine` on a large sparse chain: find the clusters of a lumped chain, and place their boundaries in the whole one.

The lumps are weighted by π, so a partition of them has the same objective in both chains. Their σ are not the whole
chain's, so clusters that were found for a numeric τ are kept only if that τ splits none of them in the whole chain.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._arrays import Host
from .._chains.protocol import Chains
from .._chains.sparse import SparseChain
from .._core.forest import Forest, Round
from .._core.nodes import Nodes
from .._core.partition import renumbered
from .._core.threshold import with_slack
from .._errors import ConvergenceError
from .._kinetics.projection import Projected
from .._refine.flows.sparse import SparseFlow
from .._refine.partition import repair_partition
from .._solvers.sparse.solver import SparseSolver
from .boundaries import by_membership, can_afford_memberships, onto_barriers
from .lumped_chain import Lumped, lumped
from .rule import Rule
from .solution import Solution
from .splitting import JUST_ABOVE

# Up to this many states, the whole chain's own tree takes only seconds.
_WHOLE_SIZE = 5000
# Lumping aims at so many lumps, and at so many for each cluster.
_LUMPS = 400
_LUMPS_A_CLUSTER = 20
# Beside lumps of more states than this, a single state that lingers a little would open a gap of its own.
_STATES_A_LUMP = 400
# A lumped chain mixes at once if its smallest σ is above this share of its exit rate.
_FAST = 0.25

Solve = Callable[[Chains, Rule], Solution]
"""Applies a rule to a chain as it is."""


def by_lumps(chain: Chains, rule: Rule, solve: Solve) -> Solution | None:
    """None if the chain or the rule does not suit lumps."""
    is_large = isinstance(chain, SparseChain) and chain.visited.sum() > _WHOLE_SIZE
    if not is_large or not rule.refine or rule.min_coupling is not None:
        return None
    assert isinstance(chain, SparseChain)
    fewest = max(_LUMPS, int(chain.visited.sum()) // _STATES_A_LUMP)
    solution = _with_lumps(chain, rule, solve, max(fewest, _LUMPS_A_CLUSTER * (rule.n_clusters or 1)))
    if solution is None or rule.n_clusters is not None:
        return solution
    if rule.tau != "auto":
        return solution if _are_leaves(solution) else None
    k = int(solution.labels.max()) + 1
    if _LUMPS_A_CLUSTER * k <= fewest:
        return solution
    as_if_given = by_lumps(chain, replace(rule, tau=None, n_clusters=k), solve)
    return as_if_given and replace(as_if_given, rule=rule, tau=solution.tau, gap=solution.gap)


def _with_lumps(chain: SparseChain, rule: Rule, solve: Solve, fewest: int) -> Solution | None:
    try:
        small = lumped(chain, fewest)
    except ConvergenceError:  # The whole chain's search has restarts, which make its π easier to find.
        return None
    if small is None or _mixes_at_once(coarse := solve(small.chain, rule)):
        return None
    labels = _refined(chain, small, renumbered(_of_states(small, coarse.labels[0])[None]), rule.min_population)
    forest = Forest(chain.visited, [_of_whole_chain(small, splits) for splits in coarse.forest.rounds])
    lumps, weights = coarse.labels.size, small.mass[None]
    return Solution(chain, rule, forest, labels, weights, flow=None, tau=_tau_of(coarse), gap=coarse.gap, lumps=lumps)


def _tau_of(coarse: Solution) -> Host | None:
    """Lumps make the rates within a cluster look faster, so the middle of their gap may lie above the whole chain's."""
    if coarse.gap is None or coarse.labels.max() == 0:
        return coarse.tau
    return np.maximum(coarse.gap.low_tau, coarse.forest.largest_sigma() * JUST_ABOVE)


def _are_leaves(solution: Solution) -> bool:
    """Whether every cluster has a σ above τ in the whole chain."""
    assert solution.tau is not None
    clusters = Nodes.where(solution.labels, np.bincount(solution.labels[0] + 1)[1:] > 1)
    limit = np.full(len(clusters), with_slack(solution.tau[0]))
    return bool(np.all(SparseSolver()(solution.chains, clusters, limit).sigma > limit))


def _mixes_at_once(coarse: Solution) -> bool:
    """Then the lumps may hide the clusters, or be the clusters themselves. Such a chain is quickly searched whole."""
    if rounds := coarse.forest.rounds:
        smallest = rounds[0].sigma[0]
    else:
        smallest = 0 if coarse.gap is None else coarse.gap.top[0]
    return bool(smallest > _FAST * coarse.chains.exit_rate[0])


def _of_states(small: Lumped, of_lump: Host) -> Host:
    """(n,) with -1 for a state that is never visited."""
    return np.append(of_lump, -1)[small.lump]


def _refined(chain: SparseChain, small: Lumped, labels: Host, least: float | None) -> Host:
    """(1, n) Between clusters that are all but never left, no move gains enough to count, and the fates decide."""
    clusters = Projected(chain, labels[0])
    if clusters.k == 1:
        return labels
    if can_afford_memberships(clusters.k, labels.size) and clusters.is_sealed.all():
        refined = by_membership(clusters)[None]
    else:
        flow = SparseFlow.of(chain, small.mass)
        refined = onto_barriers(flow, repair_partition(flow, labels))
    keeps_floor = np.bincount(refined[0] + 1, small.mass)[1:].min() >= (least or 0)
    return renumbered(refined if keeps_floor else labels)


def _of_whole_chain(small: Lumped, splits: Round) -> Round:
    """The same splits, of the lumps' states. A lump's entry of u is shared out by π."""
    entry_of_lump = np.full(small.lump.max() + 1, -1)
    entry_of_lump[splits.nodes.states] = np.arange(len(splits.nodes.states))
    entry = _of_states(small, entry_of_lump)
    nodes = Nodes.where(np.append(splits.nodes.owner, -1)[entry][None], np.ones(len(splits.nodes), bool))
    entry, mass = entry[nodes.states], small.mass[nodes.states]
    u = splits.u[entry] * (mass / np.bincount(entry, mass)[entry])
    u /= nodes.each_state(np.sqrt(nodes.total(u**2)))
    return replace(splits, nodes=nodes, u=u, side=splits.side[entry])
