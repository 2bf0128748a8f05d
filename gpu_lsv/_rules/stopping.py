"""One function for each way to stop."""

import functools
from dataclasses import replace

import numpy as np

from .._arrays import Host
from .._chains.protocol import Chains
from .._core.algorithm import split_below
from .._core.bisection import NO_LIMIT, Bisection
from .._core.partition import coupling_diagonal
from .._core.signs import sign_cut
from .._errors import InputError
from .._input.arguments import check_number
from .._refine.cuts import RepairedCut
from .._refine.floor import above_floor
from .._refine.flows.choose import flow_of
from .._refine.regroup import regroup
from .._solvers.choose import usual_solver
from .._solvers.interface import Solver
from .._threads import one_blas_thread
from .boundaries import onto_barriers
from .gap import Gap, search_gap
from .multilevel import by_lumps
from .rule import Rule
from .solution import Solution, read_leaves
from .splitting import JUST_ABOVE, split_to, split_while_coupled


class _Run:
    """A tree on these chains that has yet to grow. It repairs its cuts if the rule says so."""

    def __init__(self, chains: Chains, rule: Rule, solver: Solver) -> None:
        self.chains, self.rule, self.solver = chains, rule, solver
        self.count = len(chains.visited)
        self.flow = flow_of(chains) if rule.refine else None
        cut = sign_cut if self.flow is None else RepairedCut(self.flow)
        self.tree = Bisection(chains.visited, functools.partial(solver, chains), cut)

    def solution(self) -> Solution:
        labels, weights = read_leaves(self.tree.forest, self.flow)
        return Solution(self.chains, self.rule, self.tree.forest, labels, weights, self.flow)


def solve(chains: Chains, rule: Rule, solver: Solver) -> Solution:
    """Cluster a validated batch."""
    _check_cluster_count(chains, rule)
    by_levels = by_lumps(chains, rule, lambda small, rule: _as_it_is(small, rule, usual_solver(small)))
    return by_levels or _as_it_is(chains, rule, solver)


def _as_it_is(chains: Chains, rule: Rule, solver: Solver) -> Solution:
    return _with_floor(_by_rule(_Run(chains, rule, solver)), solver)


def _by_rule(run: _Run) -> Solution:
    rule = run.rule
    if rule.n_clusters is not None:
        return _by_number(run, np.full(run.count, rule.n_clusters))
    if rule.min_coupling is not None:
        return _by_coupling(run, rule.min_coupling)
    if isinstance(rule.tau, int | float):
        return _by_tau(run, rule.tau)
    gap = search_gap(run.chains)
    return _by_number_in(run, gap) if rule.refine else _by_tau_in(run, gap)


def _with_floor(solution: Solution, solver: Solver) -> Solution:
    rule = solution.rule
    if not rule.min_population or solution.flow is None:
        return solution
    keep_count = rule.n_clusters is not None
    labels = above_floor(solver, solution.flow, solution.labels, rule.min_population, keep_count=keep_count)
    return replace(solution, labels=labels)


def _check_cluster_count(chains: Chains, rule: Rule) -> None:
    visited = chains.visited.sum(axis=1).min()
    if rule.n_clusters is not None and rule.n_clusters > visited:
        raise InputError(f"n_clusters is {rule.n_clusters}, but the chain has only {visited} visited states.")


def _by_tau(run: _Run, tau: float) -> Solution:
    taus = np.full(run.count, tau)
    split_below(run.tree, taus)
    return replace(run.solution(), tau=taus)


def _by_tau_in(run: _Run, gap: Gap) -> Solution:
    split_below(run.tree, gap.tau)
    # A node's σ can lie above the chain's own singular value for that cut. Then τ rises to meet it. But if
    # states were left out, the missing clusters may be among them, and τ must not rise into the bulk.
    most = np.where(run.tree.forest.has_lost_states(), gap.top, np.inf)
    split_to(run.tree, gap.k, run.chains.exit_rate, most)
    tau = np.maximum(gap.tau, run.tree.forest.largest_sigma() * JUST_ABOVE)
    split_below(run.tree, tau)
    solution = run.solution()
    return replace(solution, tau=tau, gap=gap.with_count(solution.labels.max(axis=1) + 1))


def _by_number_in(run: _Run, gap: Gap) -> Solution:
    """As if the gap's k had been given. Its τ would cut a wide well whose own σ lies within the gap."""
    # Values that were missed equal those below the gap, or are the zeros of closed classes. The tree counts them.
    is_counted = gap.counted & (gap.k > 1)
    split_below(run.tree, np.where(is_counted, NO_LIMIT, gap.low_tau))
    k = np.maximum(gap.k, run.tree.leaf_counts())
    solution = _by_number(run, k)
    tau = np.maximum(gap.tau, run.tree.forest.largest_sigma() * JUST_ABOVE)
    return replace(solution, tau=tau, gap=gap.with_count(k))


def _by_number(run: _Run, k: Host) -> Solution:
    split_to(run.tree, k, run.chains.exit_rate)
    solution = run.solution()
    if run.flow is None:
        return solution
    labels = regroup(run.solver, run.flow, solution.labels)
    return replace(solution, labels=onto_barriers(run.flow, labels))


def _by_coupling(run: _Run, least: float) -> Solution:
    split_while_coupled(run.tree, run.chains, least, None if run.flow is None else run.flow.mass)
    solution = run.solution()
    return solution if run.flow is None else _within_bound(solution, least)


def _within_bound(solution: Solution, least: float) -> Solution:
    """Each cut kept the bound. Where the moves across the whole partition lost it, undo them."""
    labels = solution.labels
    diagonal = coupling_diagonal(labels, solution.chains.stay(labels), solution.weights, labels.max() + 1)
    broken = np.nanmin(diagonal, axis=1, keepdims=True) < least
    return replace(solution, labels=np.where(broken, solution.forest.leaves()[0], labels))


def cut(solution: Solution, tau: float) -> Solution:
    """The solution for a smaller τ. It is read from the splits already made, if those are all that τ makes."""
    tau = check_number("tau", tau)
    if solution.tau is None or tau > solution.tau.min():
        made = "without a tau" if solution.tau is None else f"with tau = {solution.tau.min():g}"
        raise InputError(
            f"A result can only be cut at a smaller tau, and this one was made {made}. Cluster again with tau={tau:g}."
        )
    chains, rule = solution.chains, replace(solution.rule, tau=tau)
    # Such a tree stopped at a number of clusters, or has the σ of another chain.
    if rule.refine and (solution.gap is not None or solution.lumps is not None):
        with one_blas_thread():
            return solve(chains, rule, usual_solver(chains))
    flow = (solution.flow or flow_of(chains)) if rule.refine else None
    forest = solution.forest.part(tau=tau)
    labels, weights = read_leaves(forest, flow)
    smaller = Solution(chains, rule, forest, labels, weights, flow, tau=np.full(len(labels), tau))
    return _with_floor(smaller, usual_solver(chains))
