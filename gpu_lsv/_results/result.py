"""The result for one chain."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Array, Host
from .._input.weights import coupling
from .._rules.solution import Solution
from .guarantees import Guarantees
from .naming import Naming, cluster_indices
from .summary import summarise
from .tree import Split, exported, splits_of


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The clusters of one chain, as `cluster` returns them. Print it for a summary."""

    _solution: Solution
    solver: str
    """The solver that was used."""
    _names: Sequence[Hashable] | None = None
    _modes: tuple[int, int] | None = None

    @cached_property
    def labels(self) -> Array:
        """(n,) each state's cluster, numbered by smallest state, or -1 if it is in none."""
        return exported(self._solution.chains.backend, self._solution.labels[0])

    @property
    def n_clusters(self) -> int:
        return int(self._solution.labels.max()) + 1

    @cached_property
    def clusters(self) -> list[Array]:
        """The ascending indices of each cluster's states."""
        return [exported(self._solution.chains.backend, states) for states in self._indices]

    @cached_property
    def weights(self) -> Array:
        """(n,) the left-iterative weight vector. With `refine`, the stationary distribution."""
        return exported(self._solution.chains.backend, self._solution.weights[0])

    @cached_property
    def tree(self) -> tuple[Split, ...]:
        """Every split that was made, parents before children."""
        return splits_of(self._solution.forest, self._solution.chains.backend)

    @property
    def tau(self) -> float | None:
        """The τ that was given or chosen. None for the other stopping rules."""
        return None if self._solution.tau is None else float(self._solution.tau[0])

    @property
    def gap_clarity(self) -> float | None:
        """With ``tau="auto"``, how clear the best gap was: below 1 it is ignored, above 10 it is plain."""
        return None if self._solution.clarity is None else float(self._solution.clarity[0])

    @property
    def backend(self) -> str:
        """Where the work was done, and why there."""
        return str(self._solution.chains.backend)

    @property
    def states(self) -> Sequence[Hashable]:
        """The states' names, or their numbers if the input had none."""
        return range(self._solution.labels.shape[1]) if self._names is None else self._names

    @property
    def members(self) -> list[list[Hashable]]:
        """The names of each cluster's states."""
        return [self._naming.of(states) for states in self._indices]

    @property
    def members_by_mode(self) -> list[tuple[list[Hashable], list[Hashable]]] | None:
        """Each cluster's rows and columns, for a chain made by `from_two_mode`. Otherwise None."""
        if self._modes is None:
            return None
        return [self._naming.by_mode(states) for states in self._indices]

    @property
    def unclustered(self) -> list[Hashable]:
        """The names of the states with label -1."""
        return self._naming.of(np.flatnonzero(self._solution.labels[0] < 0))

    @cached_property
    def guarantees(self) -> Guarantees:
        """What the paper proves about this result."""
        return Guarantees(self._solution, self.tree)

    def coupling(self, weights: Any = None) -> Array:
        """The (k, k) coupling matrix: the weighted chance to step from each cluster to each.

        Rows sum to 1, less what flows to unclustered states.

        Parameters
        ----------
        weights : None, "ones", "stationary" or an (n,) vector
            None takes `Result.weights`, which gives the paper's W_v. A vector of your own must be
            positive on every clustered state. If the chain has several stationary distributions,
            "stationary" is the one reached from a uniform start; a cluster that it leaves empty is
            weighted by the expected visits to its states.
        """
        solution = self._solution
        if weights is None:
            weights = solution.weights[0]
        with solution.chains.backend.active():
            return coupling(solution.chains, solution.labels[0], weights, self._names)

    def cut(self, tau: float) -> "Result":
        """The result for a smaller τ, read from the tree without solving again."""
        with self._solution.chains.backend.active():
            return replace(self, _solution=self._solution.cut(tau))

    def __repr__(self) -> str:
        return summarise(self._solution, self._naming).as_text()

    def _repr_html_(self) -> str:
        return summarise(self._solution, self._naming).as_html()

    @cached_property
    def _indices(self) -> list[Host]:
        return cluster_indices(self._solution.labels[0])

    @property
    def _naming(self) -> Naming:
        return Naming(self.states, self._modes)
