"""What one process does: draw, cluster and score, a chunk at a time."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from .._arrays import Host
from .._backend import Backend, one_blas_thread, select
from .._chains.dense import DenseChains
from .._rules.rule import Rule, Tau
from .._rules.solution import Solution
from .._rules.stopping import solve
from .._solvers.choose import dense_solver
from ._ensemble import Ensemble, draw
from ._score import score


@dataclass(frozen=True)
class Setting:
    """An ensemble and the τ to run on the same samples of it. Other streams have independent samples."""

    ensemble: Ensemble
    taus: tuple[Tau, ...]
    stream: int = 0


@dataclass(frozen=True)
class Plan:
    """Everything that the statistics depend on."""

    settings: tuple[Setting, ...]
    samples: int
    seed: int
    refine: bool


@dataclass(frozen=True)
class Chunk:
    setting: int
    samples: range

    def parts(self, size: int) -> list["Chunk"]:
        return [Chunk(self.setting, self.samples[i : i + size]) for i in range(0, len(self.samples), size)]


def work(
    plan: Plan, chunks: Iterable[Chunk], solver: str, backend: Backend, *, overlap: bool
) -> Iterator[tuple[Chunk, Host]]:
    """Yield each chunk with its statistics (samples, taus, 7). With `overlap`, a thread draws the next meanwhile."""
    most = plan.samples
    for chunk, (stack, planted) in _drawn(plan, chunks, overlap):
        scores: list[Host] = []
        while (done := sum(map(len, scores))) < len(stack):
            rows = slice(done, done + most)
            try:
                with backend.active(), one_blas_thread():
                    scores.append(_statistics(plan, chunk, solver, backend, stack[rows], planted[rows]))
            except MemoryError:  # CuPy's OutOfMemoryError is one.
                most = len(stack[rows]) // 2
                if most == 0:
                    raise
        del stack
        yield chunk, np.concatenate(scores)


def _drawn(plan: Plan, chunks: Iterable[Chunk], overlap: bool) -> Iterator[tuple[Chunk, tuple[Host, Host]]]:
    def one(chunk: Chunk) -> tuple[Chunk, tuple[Host, Host]]:
        setting = plan.settings[chunk.setting]
        return chunk, draw(setting.ensemble, chunk.samples, plan.seed, setting.stream)

    if not overlap:
        yield from map(one, chunks)
        return
    with ThreadPoolExecutor(1) as thread:
        ready = None
        for chunk in chunks:
            ready, previous = thread.submit(one, chunk), ready
            if previous is not None:
                yield previous.result()
        if ready is not None:
            yield ready.result()


def _statistics(plan: Plan, chunk: Chunk, solver: str, backend: Backend, stack: Host, planted: Host) -> Host:
    taus, method = plan.settings[chunk.setting].taus, dense_solver(solver)[1]
    chains = DenseChains(backend, backend.put(stack), np.ones(planted.shape, bool), np.zeros(planted.shape, bool))
    numeric = [tau for tau in taus if not isinstance(tau, str)]
    solved: dict[Tau, Solution] = {}
    if numeric:
        whole = solve(chains, Rule(max(numeric), refine=plan.refine), method)
        solved |= {tau: whole if tau == max(numeric) else whole.cut(tau) for tau in numeric}
    if "auto" in taus:
        solved["auto"] = solve(chains, Rule("auto", refine=plan.refine), method)
    return np.stack([score(solved[tau], planted) for tau in taus], axis=1)


def remote_work(
    plan: Plan, chunk: Chunk, solver: str, backend: str, device: int | None, batch_size: int | None
) -> tuple[Host, str]:
    """One task of a worker, which picks its own backend. Only the statistics and the backend's name go back."""
    chosen = select(backend, device)
    parts = chunk.parts(batch_size or chosen.chunk_size(plan.settings[chunk.setting].ensemble.n_states))
    results = work(plan, parts, solver, chosen, overlap=chosen.is_gpu)
    return np.concatenate([scores for _, scores in results]), str(chosen)
