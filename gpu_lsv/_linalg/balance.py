"""The stationary distribution of a sparse chain by iteration, with every entry accurate, not only the large ones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from .._arrays import EPS, LEAST_POSITIVE, Csr, Host
from .._chains.graph import closed_classes
from .._chains.sparse_algebra import for_products, masked, repeat_by_row
from .dissection import plan_for
from .elimination import Elimination
from .krylov import correction

# Each state's inflow and outflow must agree to this share of them, or to the rounding of a sum over all states.
_BALANCE = 1e-12
# An arc with less than this share of its state's outflow moves too little for the balance to show an error.
_WEAK = 1e-5
# Plain steps cost little, and keep every entry positive.
_PLAIN_STEPS = 8
# The products in a round grow from this many, fourfold, up to the most.
_FIRST_ITERATIONS = 50
_MOST_ITERATIONS = 2000
# A correction is accurate to about this share, so it may not shrink an entry by more.
_CORRECTION = 1e-7


def _normalised(mass: Host) -> Host:
    return mass / mass.sum()


@dataclass(frozen=True)
class Balance:
    """The equations that each state's outflow equals its inflow, solved by iteration with aggregation."""

    moves: Csr  # without loops
    start: Host
    jump: Host  # each state's chance to be sent to `start`
    labels: Host | None

    def iterate(self, rounds: int) -> Host | None:
        """None if so many rounds are not enough."""
        mass = _normalised(np.maximum(self.start, LEAST_POSITIVE))
        for number in range(rounds):
            for _ in range(_PLAIN_STEPS):
                # Averaging keeps a periodic chain from oscillating.
                mass = (mass + self._balancing(mass)) / 2
            aggregated = self._between_groups(mass)
            if aggregated is None:
                return None
            mass = aggregated
            imbalance = np.where(mass > LEAST_POSITIVE, self._balancing(mass) / mass - 1, 0)
            if np.abs(imbalance).max() <= self._tolerance:
                return mass
            mass = self._corrected(mass, imbalance, min(_FIRST_ITERATIONS * 4**number, _MOST_ITERATIONS))
        return None

    @property
    def _tolerance(self) -> float:
        return max(_BALANCE, EPS * len(self.start))

    @cached_property
    def _backward(self) -> Csr:
        return for_products(self.moves)[1]

    @cached_property
    def _leaving(self) -> Host:
        return self.moves.sum(axis=1) + self.jump

    def _balancing(self, mass: Host) -> Host:
        """The mass at which each state's outflow would equal the inflow that it has now."""
        return (self._backward @ mass + (self.jump @ mass) * self.start) / self._leaving

    def _corrected(self, mass: Host, imbalance: Host, iterations: int) -> Host:
        """Solve for each entry's relative change, so that rare states count as much as common ones."""
        system = linalg.LinearOperator(self.moves.shape, lambda x: x - self._balancing(mass * x) / mass, dtype=float)
        gain = max(_CORRECTION, self._tolerance / float(np.linalg.norm(imbalance)) / 2)
        change = correction(system, imbalance, gain, iterations)
        return _normalised(mass * np.maximum(1 + change, _CORRECTION))

    @cached_property
    def _group(self) -> Host:
        """The labels, divided further by the sets that only weak arcs leave."""
        strong = masked(self.moves, self.moves.data > _WEAK * repeat_by_row(self.moves, self._leaving))
        is_leaky = (self.jump > _WEAK * self._leaving) & (self.jump > _WEAK)
        group = closed_classes(strong, is_leaky) + 1
        if self.labels is not None:
            group = group * (self.labels.max() + 2) + self.labels + 1
        return np.unique(group, return_inverse=True)[1]

    def _between_groups(self, mass: Host) -> Host | None:
        """Keep the distribution within each group, and give the groups their exact shares for it."""
        group, n = self._group, len(mass)
        within = np.maximum(mass, LEAST_POSITIVE)
        within /= np.bincount(group, within)[group]
        if group.max() == 0:
            return within
        members = sparse.csr_array((np.ones(n), (np.arange(n), group)))
        rates = sparse.csr_array(members.T @ sparse.diags_array(within) @ (self.moves @ members))
        plan = plan_for(rates)
        if plan is None:
            return None
        coarse = Elimination(plan, rates, np.bincount(group, within * self.jump))
        share = _normalised(coarse.solve_transposed(np.bincount(group, self.start)))
        return np.maximum(within * share[group], LEAST_POSITIVE)
