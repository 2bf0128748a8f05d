"""What one process does: draw, cluster and score, a chunk at a time."""

import functools
from collections.abc import Generator, Iterable
from dataclasses import dataclass

import numpy as np

from .._arrays import Array, Host
from .._backend import Backend
from .._chains.dense import DenseChains
from .._job import Job
from .._memory import Halving
from .._overlap import in_threads, overlapped
from .._rules.rule import Rule, Tau
from .._rules.solution import Solution
from .._rules.stopping import cut, solve
from .._select import select, with_fallback
from .._solvers.choose import dense_solver
from .._threads import one_blas_thread
from ._draw import Room, draw_kernel, on_device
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

    def job(self, cores: int | None) -> Job:
        entries = self.samples * sum(setting.ensemble.n_states**2 for setting in self.settings)
        seeks_gap = any("auto" in setting.taus for setting in self.settings)
        return Job.on_stack(entries, refine=self.refine, seeks_gap=seeks_gap, cores=cores)

    @property
    def widest(self) -> int:
        return max(setting.ensemble.n_states for setting in self.settings)


@dataclass(frozen=True)
class Chunk:
    setting: int
    samples: range

    def parts(self, size: int) -> list["Chunk"]:
        return [Chunk(self.setting, self.samples[i : i + size]) for i in range(0, len(self.samples), size)]


def work(
    plan: Plan, chunks: Iterable[Chunk], solver: str, backend: Backend, threads: int = 1
) -> Generator[tuple[Chunk, Host], None, None]:
    """Each chunk with its statistics (samples, taus, 7), as it is finished. `threads` is for the CPU.

    A device with a kernel for it draws its own samples. Otherwise the host does.
    """
    halving, room = Halving(), Room()

    def statistics(setting: Setting, samples: range) -> Host:
        with backend.active(), one_blas_thread():
            if kernels := draw_kernel(backend):
                seeds = seeds_for(setting.ensemble, samples, plan.seed, setting.stream)
                stack, planted = on_device(kernels, seeds), seeds.planted
            else:
                stack, planted = draw(setting.ensemble, samples, plan.seed, setting.stream, room)
                stack = backend.put(stack)
            return _statistics(plan, setting, solver, backend, stack, planted)

    def finish(chunk: Chunk) -> tuple[Chunk, Host]:
        parts = halving.run(functools.partial(statistics, plan.settings[chunk.setting]), chunk.samples)
        return chunk, np.concatenate(list(parts))

    return overlapped(backend, finish, chunks, plan.widest) if backend.is_gpu else in_threads(finish, chunks, threads)


def _statistics(plan: Plan, setting: Setting, solver: str, backend: Backend, stack: Array, planted: Host) -> Host:
    taus, method = setting.taus, dense_solver(solver)[1]
    chains = DenseChains.of_valid(backend, stack)
    numeric = [tau for tau in taus if not isinstance(tau, str)]
    solved: dict[Tau, Solution] = {}
    if numeric:
        whole = solve(chains, Rule(max(numeric), refine=plan.refine), method)
        solved |= {tau: whole if tau == max(numeric) else cut(whole, tau) for tau in numeric}
    if "auto" in taus:
        solved["auto"] = solve(chains, Rule("auto", refine=plan.refine), method)
    return np.stack([score(solved[tau], planted) for tau in taus], axis=1)


def remote_work(
    plan: Plan, chunk: Chunk, solver: str, backend: str, device: int | None, batch_size: int | None
) -> tuple[Host, str]:
    """One task of a worker, which picks its own backend. Only the statistics and the backend's name go back."""

    def on(chosen: Backend) -> tuple[Host, str]:
        parts = chunk.parts(batch_size or chosen.chunk_size(plan.settings[chunk.setting].ensemble.n_states))
        results = dict(work(plan, parts, solver, chosen))
        return np.concatenate([results[part] for part in parts]), described(chosen)

    return with_fallback(lambda: select(backend, device, plan.job(cores=1)), on, is_auto=backend == "auto")


def described(backend: Backend) -> str:
    if backend.name != "numpy" or backend.cpu_kernels:
        return str(backend)
    return f"{backend}, about five times slower without the C kernels: install again with GCC or Clang"
