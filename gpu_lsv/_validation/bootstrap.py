"""Clusters resampled chains again, and gives their figures in the order of a result's clusters."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.optimize import linear_sum_assignment

from .._arrays import Csr, Host
from .._batching import solve_stack
from .._chains.sparse import SparseChain, membership
from .._input.validate import Entries, normalised, normalised_chains
from .._kinetics.clusters import Clusters
from .._kinetics.projection import Projected
from .._memory import allowed_cores
from .._rules.rule import Rule
from .._rules.solution import Solution
from .._rules.stopping import solve
from .._solvers.choose import usual_solver
from .._threads import one_blas_thread
from .figures import Figures, figures_of, is_plain
from .resampling import Resampler

# On the CPU a chunk has at most so many chains, so that all cores get some, and progress and Ctrl-C are seen soon.
_MOST_CHAINS_ON_A_CORE = 10
# Each thread holds a chunk, and much of the kinetics waits for Python's lock, so more would only take memory.
_MOST_THREADS = 8


class Resample(NamedTuple):
    figures: Figures
    is_kept: Host  # (n,) whether each state is in the same cluster as before
    overlap: Host  # (k,) the share of each cluster's weight that is still in it


@dataclass(frozen=True, kw_only=True)
class Bootstrap:
    original: Clusters
    rule: Rule  # with the number of clusters
    resampler: Resampler
    seed: int

    def run(self, samples: int) -> Iterator[Resample]:
        """In order. Each has a generator of its own, so neither the chunks nor the cores change it."""
        threads = min(allowed_cores(), _MOST_THREADS)
        size = self._chunk_size(samples, threads)
        chunks = [range(samples)[first : first + size] for first in range(0, samples, size)]
        with one_blas_thread(), ThreadPoolExecutor(threads) as pool:
            for chunk in pool.map(self._chunk, chunks):
                yield from chunk

    def _chunk_size(self, samples: int, threads: int) -> int:
        """The kinetics are the host's work wherever the chains are clustered, so the threads share a device."""
        source = self.original.source
        if isinstance(source, SparseChain):
            return 1
        room = source.backend.chunk_size(len(self.original.labels))
        if source.backend.name == "numpy":
            return min(room, _MOST_CHAINS_ON_A_CORE)
        return math.ceil(min(room, samples) / threads)

    def _chunk(self, numbers: range) -> list[Resample]:
        with self.original.source.backend.active():
            return [self._matched(each) for each in self._solved([self._drawn(number) for number in numbers])]

    def _drawn(self, number: int) -> Csr:
        counts = self.resampler.counts
        values = self.resampler.draw(np.random.default_rng([self.seed, number]))
        drawn = sparse.csr_array((values, counts.indices, counts.indptr), shape=counts.shape)
        return normalised(drawn, drawn.sum(axis=1)[None])

    def _solved(self, matrices: list[Csr]) -> list[Solution]:
        source = self.original.source
        solver = usual_solver(source)
        if isinstance(source, SparseChain):
            return [solve(normalised_chains(Entries(each)), self.rule, solver) for each in matrices]
        stack = Entries(np.stack([each.toarray() for each in matrices]), is_batch=True)
        parts = solve_stack(stack, source.backend, self.rule, solver)
        return [part.one(sample).ready() for part in parts for sample in range(len(part.labels))]

    def _matched(self, solution: Solution) -> Resample:
        """The matching keeps the most of each cluster's own weight, so a light cluster counts like a heavy one."""
        k, labels = self.original.k, solution.labels[0]
        shared = self.original.mean(membership(labels, k).toarray())
        partner = linear_sum_assignment(shared, maximize=True)[1]
        renamed = np.where(labels < 0, -1, np.argsort(partner)[labels])
        figures = Figures.unknown(k)
        if labels.max() == k - 1:
            figures = figures_of(Projected(solution.chains, renamed), is_plain=is_plain(self.original))
        return Resample(figures, renamed == self.original.given_labels, shared[np.arange(k), partner])


def interval(values: Host, level: float) -> Host:
    """(..., 2) two of the values (samples, ...), between which one more would fall with at least this chance."""
    ordered, count = np.sort(values, axis=0), np.sum(~np.isnan(values), axis=0)
    outside = np.maximum(np.floor((count + 1) * (1 - level) / 2 + 1e-9).astype(int), 1)
    ends = outside - 1, np.maximum(count - outside, 0)
    return np.stack([np.take_along_axis(ordered, end[None], axis=0)[0] for end in ends], axis=-1)


def expanded(level: float, events: float) -> float:
    """The level to ask of the resamples (Hesterberg 2015). They take the spread of a few events for the true one."""
    n = max(events, 2)
    return float(2 * special.ndtr(np.sqrt(n / (n - 1)) * special.stdtrit(n - 1, (1 + level) / 2)) - 1)
