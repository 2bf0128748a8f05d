"""The result for a stack of chains."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import Array, Host
from .._backend import Backend
from .._input.objects import Chain
from .._rules.solution import Solution
from .._rules.stopping import cut
from .metastable import MetastableSets
from .result import Result
from .stationary import shown_weights
from .tree import exported


@dataclass(frozen=True, eq=False, repr=False)
class BatchResult:
    """The clusters of B chains, as `cluster_batch` returns them. ``batch[i]`` is a `Result`."""

    _solutions: list[Solution]  # of consecutive chunks
    solver: str
    """The solver that was used."""
    _sources: list[Chain]  # each chain's names and step, without its matrix

    @cached_property
    def labels(self) -> Array:
        """(B, n) as `Result.labels`."""
        return self._exported(self._labels)

    @cached_property
    def weights(self) -> Array:
        """(B, n) as `Result.weights`."""
        return self._exported(np.concatenate([shown_weights(each.ready()).values for each in self._solutions]))

    @cached_property
    def n_clusters(self) -> Array:
        """(B,)"""
        return self._exported(self._labels.max(axis=1) + 1)

    @property
    def backend(self) -> str:
        """Where the work was done, and why there."""
        return str(self._backend)

    def cut(self, tau: float) -> "BatchResult":
        """The result for a smaller τ. Except after ``tau='auto'`` with `refine`, nothing is solved again."""
        with self._backend.active():
            return replace(self, _solutions=[_cut(each, tau) for each in self._solutions])

    def __len__(self) -> int:
        return int(self._firsts[-1])

    def __getitem__(self, index: int) -> Result:
        sample = range(len(self))[operator.index(index)]
        chunk = int(np.searchsorted(self._firsts, sample, side="right")) - 1
        with self._backend.active():
            solution = self._solutions[chunk].one(sample - int(self._firsts[chunk])).ready()
        return MetastableSets.of(solution, self.solver, self._sources[sample])

    def __iter__(self) -> Iterator[Result]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        counts = np.bincount(self._labels.max(axis=1) + 1)
        found = ", ".join(f"{k} in {count}" for k, count in enumerate(counts) if count)
        return f"{len(self)} chains of {self._labels.shape[1]} states. Clusters found: {found}."

    def __reduce__(self) -> tuple[object, ...]:
        """Without the cached arrays, which may be a GPU's."""
        return BatchResult, (self._solutions, self.solver, self._sources)

    @property
    def _backend(self) -> Backend:
        return self._solutions[0].chains.backend

    @cached_property
    def _labels(self) -> Host:
        return np.concatenate([each.labels for each in self._solutions])

    @cached_property
    def _firsts(self) -> Host:
        """The number of each chunk's first chain, and then the number of chains."""
        return np.cumsum([0, *(len(each.labels) for each in self._solutions)])

    def _exported(self, array: Host) -> Array:
        return exported(self._backend, array)


def _cut(solution: Solution, tau: float) -> Solution:
    smaller = cut(solution.ready(), tau)
    return replace(smaller, chains=solution.chains, flow=None) if solution.is_parked else smaller
