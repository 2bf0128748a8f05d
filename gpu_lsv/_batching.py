"""Solves a stack of dense chains a chunk at a time: on all the cores, and within a GPU's memory."""

import itertools
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from ._backend import Backend
from ._chains.dense import DenseChains
from ._input.validate import Entries, normalised_chains
from ._memory import Halving, allowed_cores
from ._rules.rule import Rule
from ._rules.solution import Solution
from ._rules.stopping import solve
from ._solvers.interface import Solver
from ._threads import one_blas_thread

# A chunk of tiny chains needs this many of them before its calls cost little beside its work.
_MOST_CHAINS = 2500


def solve_stack(entries: Entries, place: Backend, rule: Rule, solver: Solver) -> list[Solution]:
    """The solutions of consecutive chunks. `entries` is float64, in any library.

    A GPU may have room for only one chunk, so each of several is `parked`.
    """
    solutions: list[Solution] = []
    solve_rest(entries, place, rule, solver, solutions)
    return solutions


def solve_rest(entries: Entries, place: Backend, rule: Rule, solver: Solver, solutions: list[Solution]) -> None:
    """As `solve_stack`, adding to `solutions` as it goes. Any that are there were parked by a GPU that then failed."""
    solutions[:] = [each.moved_to(place) for each in solutions]
    count, n = entries.data.shape[:2]
    size, halving = place.chunk_size(n, _MOST_CHAINS), Halving()

    def solve_rows(rows: range) -> Solution:
        chunk = entries.data[rows.start : rows.stop, :, :]
        with place.active():
            chains = normalised_chains(replace(entries, data=place.received(chunk), first_sample=rows.start))
            assert isinstance(chains, DenseChains)
            solution = solve(replace(chains, backend=place), rule, solver)
            return solution.parked() if place.is_gpu and len(rows) < count else solution

    def solve_chunk(first: int) -> Iterator[Solution]:
        return halving.run(solve_rows, range(first, min(first + size, count)))

    firsts = range(sum(len(each.labels) for each in solutions), count, size)
    threads = min(len(firsts), allowed_cores()) if len(firsts) > 1 and place.name == "numpy" else 1
    if threads == 1:
        for solution in itertools.chain.from_iterable(map(solve_chunk, firsts)):
            solutions.append(solution)
        return
    with one_blas_thread(), ThreadPoolExecutor(threads) as pool:
        for chunk in pool.map(lambda first: list(solve_chunk(first)), firsts):
            solutions += chunk
