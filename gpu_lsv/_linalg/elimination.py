"""GTH elimination of a sparse Laplacian, in the order of a plan."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import Csr, Host
from .._chains.sparse_algebra import repeat_by_row
from .._progress import report
from .dissection import Front, Plan
from .gth import Pivot, eliminate, resolvent


class _Stage(NamedTuple):
    own: Host
    rest: Host  # the states still there that these are linked with
    pivot: Pivot  # dense for a front, and sparse for a round


class Elimination:
    """A `Method`. For a right side of one sign every entry of a solution is accurate, however small.

    No step reads the diagonal of the rates.
    """

    def __init__(self, plan: Plan, rates: Csr, leak: Host) -> None:
        self._stages: list[_Stage] = []
        states = np.arange(len(leak))
        for going in plan.rounds:
            rates, leak = self._eliminate_round(rates, leak, going, states)
            states = states[~going]
        order = plan.order
        self._eliminate_fronts(_Assembly(rates, plan), leak[order], plan.fronts, states[order])

    def solve(self, right: Host) -> Host:
        x = np.array(right, float, order="C")
        for own, rest, pivot in self._stages:
            x[rest] += pivot.entries @ x[own]
        for own, rest, pivot in reversed(self._stages):
            x[own] = pivot.inverse @ x[own] + pivot.exits @ x[rest]
        return x

    def solve_transposed(self, right: Host) -> Host:
        x = np.array(right, float, order="C")
        for own, rest, pivot in self._stages:
            x[rest] += pivot.exits.T @ x[own]
        for own, rest, pivot in reversed(self._stages):
            x[own] = pivot.inverse.T @ x[own] + pivot.entries.T @ x[rest]
        return x

    totals, visits = solve, solve_transposed

    def _eliminate_round(self, rates: Csr, leak: Host, going: Host, states: Host) -> tuple[Csr, Host]:
        """No two of the states that go are linked, so their block is diagonal. Returns what is left."""
        onward, staying = rates[going][:, ~going], rates[~going]
        inverse = sparse.diags_array(1 / (onward.sum(axis=1) + leak[going]), format="csr")
        pivot, added_rates, added_leak = eliminate(inverse, onward, staying[:, going], leak[going])
        self._stages.append(_Stage(states[going], states[~going], pivot))
        return staying[:, ~going] + added_rates, leak[~going] + added_leak

    def _eliminate_fronts(self, assembly: "_Assembly", leak: Host, fronts: list[Front], states: Host) -> None:
        for number, front in enumerate(fronts):
            if number:  # A single front is done at once, and would only hide the line of a larger solve.
                report(f"{len(states):,} states, {front.start:,} eliminated")
            block, size = assembly.block(number), front.stop - front.start
            own, rest = slice(front.start, front.stop), front.boundary
            onward, back = block[:size, size:], block[size:, :size]
            leaving = leak[own] + onward.sum(axis=1)
            inverse = resolvent(np, block[None, :size, :size], leaving[None, :, None])[0]
            pivot, added_rates, added_leak = eliminate(inverse, onward, back, leak[own])
            self._stages.append(_Stage(states[own], states[rest], pivot))
            leak[rest] += added_leak
            if rest.size:
                added_rates += block[size:, size:]
                assembly.hand_on(rest, added_rates)


class _Assembly:
    """Collects the rates among each front's states: the chain's own, and those that earlier fronts left."""

    def __init__(self, rates: Csr, plan: Plan) -> None:
        fronts, position = plan.fronts, np.argsort(plan.order)
        self._row, self._column, self._rate = repeat_by_row(rates, position), position[rates.indices], rates.data
        self._fronts = fronts
        self._front_of = np.repeat(np.arange(len(fronts)), [front.stop - front.start for front in fronts])
        # An arc belongs to the front of its earlier end.
        owner = self._front_of[np.minimum(self._row, self._column)]
        ends = np.cumsum(np.bincount(owner, minlength=len(fronts)))
        self._own_arcs = np.split(np.argsort(owner, kind="stable"), ends[:-1])
        self._left_over: dict[int, list[tuple[Host, Host]]] = defaultdict(list)
        self._place = np.zeros(len(self._front_of), int)

    def block(self, number: int) -> Host:
        """The front's own states come first, and then its boundary."""
        front, place = self._fronts[number], self._place
        members = np.concatenate([np.arange(front.start, front.stop), front.boundary])
        place[members] = np.arange(len(members))
        block, own = np.zeros((len(members),) * 2), self._own_arcs[number]
        block[place[self._row[own]], place[self._column[own]]] = self._rate[own]
        for states, rates in self._left_over.pop(number, []):
            block[np.ix_(place[states], place[states])] += rates
        return block

    def hand_on(self, states: Host, rates: Host) -> None:
        self._left_over[self._front_of[states[0]]].append((states, rates))
