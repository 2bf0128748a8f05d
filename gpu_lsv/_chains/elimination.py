"""Solves with a sparse Laplacian, to nearly all digits however stiff the chain is.

An LU factorisation finds each pivot by subtraction, and so loses a rate that is 1e-16 of its neighbours.
This is Grassmann, Taksar and Heyman's elimination instead, as in resolvent.py: what is left after each
stage is again a chain with leaks, watched on fewer states, and all its rates are sums of positive terms.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import Host
from .dissection import Front, Plan
from .resolvent import resolvent
from .sparse_algebra import without_loops


class _Stage(NamedTuple):
    """The elimination of some states. The matrices are dense for a front, and sparse for a round."""

    own: Host
    rest: Host  # the states still there that these are linked with
    inverse: Any  # (own, own) the expected visits before leaving
    exits: Any  # (own, rest) where the chain leaves to
    entries: Any  # (rest, own) the visits that a step from outside brings


class Elimination:
    """K⁻¹ for K = L(rates) + diag(leak). The diagonal of `rates`, a CSR array, is ignored.

    For a right side of one sign every entry of a solution is accurate, however small.
    """

    def __init__(self, plan: Plan, rates: Any, leak: Host) -> None:
        self._stages: list[_Stage] = []
        rates, states = without_loops(rates), np.arange(len(leak))
        for going in plan.rounds:
            rates, leak = self._eliminate_round(rates, leak, going, states)
            states = states[~going]
        order = plan.order
        self._eliminate_fronts(rates[order][:, order].tocoo(), leak[order], plan.fronts, states[order])

    def solve(self, right: Host) -> Host:
        """K⁻¹ times a vector (n,) or several (n, c)."""
        x = np.array(right, float, order="C")
        for stage in self._stages:
            x[stage.rest] += stage.entries @ x[stage.own]
        for stage in reversed(self._stages):
            x[stage.own] = stage.inverse @ x[stage.own] + stage.exits @ x[stage.rest]
        return x

    def solve_transposed(self, right: Host) -> Host:
        """K⁻ᵀ times a vector (n,) or several (n, c)."""
        x = np.array(right, float, order="C")
        for stage in self._stages:
            x[stage.rest] += stage.exits.T @ x[stage.own]
        for stage in reversed(self._stages):
            x[stage.own] = stage.inverse.T @ x[stage.own] + stage.entries.T @ x[stage.rest]
        return x

    def _eliminate_round(self, rates: Any, leak: Host, going: Host, states: Host) -> tuple[Any, Host]:
        """No two of the states that go are linked, so their block is diagonal. Returns what is left."""
        onward, staying = rates[going][:, ~going], rates[~going]
        inverse = sparse.diags_array(1 / (onward.sum(axis=1) + leak[going]), format="csr")
        entries = staying[:, going] @ inverse
        self._stages.append(_Stage(states[going], states[~going], inverse, inverse @ onward, entries))
        return without_loops(staying[:, ~going] + entries @ onward), leak[~going] + entries @ leak[going]

    def _eliminate_fronts(self, arcs: Any, leak: Host, fronts: list[Front], states: Host) -> None:
        assembly = _Assembly(arcs, fronts)
        for number, front in enumerate(fronts):
            block, size = assembly.block(number), front.stop - front.start
            own, rest = slice(front.start, front.stop), front.boundary
            onward, back = block[:size, size:], block[size:, :size]
            leaving = leak[own] + onward.sum(axis=1)
            inverse = resolvent(np, block[None, :size, :size], leaving[None, :, None])[0]
            entries = back @ inverse
            self._stages.append(_Stage(states[own], states[rest], inverse, inverse @ onward, entries))
            leak[rest] += entries @ leak[own]
            if rest.size:
                new_rates = entries @ onward
                new_rates += block[size:, size:]
                assembly.hand_on(rest, new_rates)


class _Assembly:
    """Collects the rates among each front's states: the chain's own, and those that earlier fronts left."""

    def __init__(self, arcs: Any, fronts: list[Front]) -> None:
        self._arcs, self._fronts = arcs, fronts
        self._front_of = np.repeat(np.arange(len(fronts)), [front.stop - front.start for front in fronts])
        # An arc belongs to the front of its earlier end.
        owner = self._front_of[np.minimum(arcs.row, arcs.col)]
        ends = np.cumsum(np.bincount(owner, minlength=len(fronts)))
        self._own_arcs = np.split(np.argsort(owner, kind="stable"), ends[:-1])
        self._left_over: dict[int, list[tuple[Host, Host]]] = defaultdict(list)
        self._place = np.zeros(len(self._front_of), int)

    def block(self, number: int) -> Host:
        """The front's own states come first, and then its boundary."""
        front, arcs, place = self._fronts[number], self._arcs, self._place
        members = np.concatenate([np.arange(front.start, front.stop), front.boundary])
        place[members] = np.arange(len(members))
        block, own = np.zeros((len(members),) * 2), self._own_arcs[number]
        block[place[arcs.row[own]], place[arcs.col[own]]] = arcs.data[own]
        for states, rates in self._left_over.pop(number, []):
            block[np.ix_(place[states], place[states])] += rates
        return block

    def hand_on(self, states: Host, rates: Host) -> None:
        self._left_over[self._front_of[states[0]]].append((states, rates))
