"""Runs one stopping rule on a validated batch, and holds what came of it."""

import math
import numbers
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .._backend import Host, to_host
from .._chains.protocol import Chains, Flow
from .._errors import InputError, whole_number
from .._solvers.interface import Solver
from .._solvers.spectrum import smallest_values
from .bisection import Bisection
from .forest import Forest, coupling_diagonal
from .gap import Gap, find_gap
from .regroup import regroup
from .repair import repair_partition

Tau = float | Literal["auto"]
# How many singular values of a large chain to search for a gap: more only if the first are all small.
_SPECTRUM_LENGTHS = (24, 96)


def check_number(name: str, value: object, most: float = math.inf, also: str = "") -> float:
    if getattr(value, "ndim", None) == 0:
        value = to_host(value).item()
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not 0 <= float(value) <= most
        or math.isinf(value)
    ):
        span = "of at least 0" if math.isinf(most) else f"from 0 to {most:g}"
        raise InputError(f"{name} must be a finite number {span}{also}, not {value!r}.")
    return float(value)


@dataclass(frozen=True)
class Rule:
    """When to stop splitting: exactly one of the first three is set."""

    tau: Tau | None = None
    n_clusters: int | None = None
    min_coupling: float | None = None
    refine: bool = False

    @classmethod
    def checked(cls, tau: object, n_clusters: object, min_coupling: object, refine: object) -> "Rule":
        rules = {"tau": tau, "n_clusters": n_clusters, "min_coupling": min_coupling}
        if len(given := [name for name, value in rules.items() if value is not None]) > 1:
            raise InputError(f"{' and '.join(given)} are different rules for when to stop. Give only one.")
        if not isinstance(refine, bool | np.bool_):
            raise InputError(f"refine must be True or False, not {refine!r}.")
        rule = cls(refine=bool(refine))
        if n_clusters is not None:
            return replace(rule, n_clusters=whole_number("n_clusters", n_clusters, 1))
        if min_coupling is not None:
            return replace(rule, min_coupling=check_number("min_coupling", min_coupling, 1))
        if tau is None or (isinstance(tau, str) and tau == "auto"):
            return replace(rule, tau="auto")
        return replace(rule, tau=check_number("tau", tau, also=", such as 0.1, or 'auto'"))


@dataclass(frozen=True)
class Solution:
    chains: Chains
    rule: Rule
    forest: Forest
    labels: Host  # (B, n)
    weights: Host  # (B, n)
    tau: Host | None  # (B,) for the rules that have one
    clarity: Host | None  # (B,) of the gap that τ was chosen from
    flow: Flow | None

    def one(self, sample: int) -> "Solution":
        if len(self.labels) == 1:
            return self
        rows = slice(sample, sample + 1)
        tau, clarity = (None if each is None else each[rows] for each in (self.tau, self.clarity))
        chains, forest = self.chains.one(sample), self.forest.part(rows)
        return Solution(chains, self.rule, forest, self.labels[rows], self.weights[rows], tau, clarity, None)

    def cut(self, tau: float) -> "Solution":
        """The solution for a smaller τ, from the splits already made."""
        tau = check_number("tau", tau)
        if self.tau is None or tau > self.tau.min():
            made = "without a tau" if self.tau is None else f"with tau = {self.tau.min():g}"
            raise InputError(
                f"A result can only be cut at a smaller tau, and this one was made {made}. "
                f"Cluster again with tau={tau:g}."
            )
        flow = (self.flow or self.chains.flow()) if self.rule.refine else None
        forest = self.forest.part(tau=tau)
        labels, weights = _read(forest, flow)
        rule = replace(self.rule, tau=tau)
        return Solution(self.chains, rule, forest, labels, weights, np.full(len(labels), tau), None, flow)


def solve(chains: Chains, rule: Rule, solver: Solver) -> Solution:
    count = len(chains.visited)
    if (rule.n_clusters or 1) > (visited := chains.visited.sum(axis=1).min()):
        raise InputError(f"n_clusters is {rule.n_clusters}, but the chain has only {visited} visited states.")
    flow = chains.flow() if rule.refine else None
    bisection = Bisection(chains, solver, flow)
    tau = clarity = None
    if rule.n_clusters is not None:
        bisection.split_to(np.full(count, rule.n_clusters))
    elif rule.min_coupling is not None:
        bisection.split_while_coupled(rule.min_coupling)
    elif rule.tau == "auto":
        k, tau, clarity = _gap(chains)
        bisection.split_below(tau)
        # A node's σ can lie above the chain's own singular value for that cut. Then τ rises to meet it.
        bisection.split_to(k)
        tau = np.maximum(tau, bisection.largest_split() * (1 + 1e-6))
        bisection.split_below(tau)
    else:
        tau = np.full(count, rule.tau)
        bisection.split_below(tau)

    labels, weights = _read(bisection.forest, flow, bisection.own if rule.min_coupling is None else None)
    if flow is not None and rule.n_clusters is not None:
        labels = regroup(chains, solver, flow, labels)
    if flow is not None and rule.min_coupling is not None:
        # Each cut kept the bound. Moves across the whole partition must not lose it.
        diagonal = coupling_diagonal(labels, chains.stay(labels), weights, labels.max() + 1)
        broken = np.nanmin(diagonal, axis=1, keepdims=True) < rule.min_coupling
        labels = np.where(broken, bisection.forest.leaves()[0], labels)
    return Solution(chains, rule, bisection.forest, labels, weights, tau, clarity, flow)


def _read(forest: Forest, flow: Flow | None, own: Host | None = None) -> tuple[Host, Host]:
    labels, weights = forest.leaves()
    return (labels, weights) if flow is None else (repair_partition(flow, labels, own), flow.mass)


def _gap(chains: Chains) -> Gap:
    for length in _SPECTRUM_LENGTHS:
        values, complete = smallest_values(chains, length)
        gap = find_gap(values, chains.visited.sum(axis=1), complete=complete)
        if complete or np.all((gap.k > 1) | (values[:, -6] > 0.5)):
            break
    return gap
