"""What one process does: draw, cluster and score, a chunk at a time."""

import functools
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from .._arrays import Array, Host
from .._backend import Backend, one_blas_thread, select
from .._chains.dense import DenseChains
from .._kernels.cuda import DeviceKernels
from .._memory import Halving
from .._rules.rule import Rule, Tau
from .._rules.solution import Solution
from .._rules.stopping import solve
from .._solvers.choose import dense_solver
from ._draw import Seeds, draw_kernel, on_device
from ._ensemble import Ensemble, draw, seeds_for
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

    @property
    def entries(self) -> int:
        """Of all its matrices."""
        return self.samples * sum(setting.ensemble.n_states**2 for setting in self.settings)


@dataclass(frozen=True)
class Chunk:
    setting: int
    samples: range

    def parts(self, size: int) -> list["Chunk"]:
        return [Chunk(self.setting, self.samples[i : i + size]) for i in range(0, len(self.samples), size)]


def work(
    plan: Plan, chunks: Iterable[Chunk], solver: str, backend: Backend, *, overlap: bool
) -> Generator[tuple[Chunk, Host], None, None]:
    """Yield each chunk with its statistics (samples, taus, 7).

    A device with a kernel for it draws its own samples. Otherwise the host does, with `overlap` in a thread.
    """
    halving = Halving()
    with backend.active():
        kernels = draw_kernel(backend)

    def in_parts(chunk: Chunk, stack_of: Callable[[slice], Array], planted: Host) -> Host:
        def part(samples: range) -> Host:
            rows = slice(samples.start, samples.stop)
            with backend.active(), one_blas_thread():
                return _statistics(plan, chunk, solver, backend, stack_of(rows), planted[rows])

        return np.concatenate(list(halving.run(part, range(len(planted)))))

    if kernels:
        for chunk in chunks:
            setting = plan.settings[chunk.setting]
            seeds = seeds_for(setting.ensemble, chunk.samples, plan.seed, setting.stream)
            yield chunk, in_parts(chunk, functools.partial(_drawn_there, kernels, seeds), seeds.planted)
    else:
        for chunk, (stack, planted) in _drawn(plan, chunks, overlap):
            scores = in_parts(chunk, functools.partial(_sent, backend, stack), planted)
            del stack  # so that the next chunk can take its memory
            yield chunk, scores


def _drawn_there(kernels: DeviceKernels, seeds: Seeds, rows: slice) -> Array:
    return on_device(kernels, seeds.take(rows))


def _sent(backend: Backend, stack: Host, rows: slice) -> Array:
    return backend.put(stack[rows])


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


def _statistics(plan: Plan, chunk: Chunk, solver: str, backend: Backend, stack: Array, planted: Host) -> Host:
    taus, method = plan.settings[chunk.setting].taus, dense_solver(solver)[1]
    chains = DenseChains.of_valid(backend, stack)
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
    chosen = select(backend, device, plan.entries)
    parts = chunk.parts(batch_size or chosen.chunk_size(plan.settings[chunk.setting].ensemble.n_states))
    results = work(plan, parts, solver, chosen, overlap=chosen.is_gpu)
    return np.concatenate([scores for _, scores in results]), str(chosen)
