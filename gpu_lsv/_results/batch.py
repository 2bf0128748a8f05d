"""The result for a stack of chains."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import Array, Host
from .._rules.solution import Solution
from .result import Result
from .stationary import shown_weights
from .tree import exported


@dataclass(frozen=True, eq=False, repr=False)
class BatchResult:
    """The clusters of B chains, as `cluster_batch` returns them. ``batch[i]`` is a `Result`."""

    _solution: Solution
    solver: str
    """The solver that was used."""

    @cached_property
    def labels(self) -> Array:
        """(B, n) as `Result.labels`."""
        return self._exported(self._solution.labels)

    @cached_property
    def weights(self) -> Array:
        """(B, n) as `Result.weights`."""
        return self._exported(shown_weights(self._solution).values)

    @cached_property
    def n_clusters(self) -> Array:
        """(B,)"""
        return self._exported(self._solution.labels.max(axis=1) + 1)

    @property
    def backend(self) -> str:
        """Where the work was done, and why there."""
        return str(self._solution.chains.backend)

    def cut(self, tau: float) -> "BatchResult":
        """The result for a smaller τ, read from the trees without solving again."""
        with self._solution.chains.backend.active():
            return replace(self, _solution=self._solution.cut(tau))

    def __len__(self) -> int:
        return len(self._solution.labels)

    def __getitem__(self, index: int) -> Result:
        with self._solution.chains.backend.active():
            return Result(self._solution.one(range(len(self))[operator.index(index)]), self.solver)

    def __iter__(self) -> Iterator[Result]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        counts = np.bincount(self._solution.labels.max(axis=1) + 1)
        found = ", ".join(f"{k} in {count}" for k, count in enumerate(counts) if count)
        return f"{len(self)} chains of {self._solution.labels.shape[1]} states. Clusters found: {found}."

    def _exported(self, array: Host) -> Array:
        return exported(self._solution.chains.backend, array)
