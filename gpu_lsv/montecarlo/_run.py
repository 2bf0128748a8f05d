"""Divides a plan into chunks, has them computed here, on the local cores or on a cluster, and collects them."""

import contextlib
import functools
import multiprocessing
import os
from collections import deque
from collections.abc import Generator
from concurrent.futures import Future, as_completed
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Host
from .._backend import Backend
from .._errors import InputError, whole_number
from .._memory import allowed_cores, require_memory
from .._progress import sample_bar
from .._select import select, with_fallback
from .._solvers.choose import dense_solver
from .._solvers.dense.compiled import MOST_STATES
from ._checkpoint import Checkpoint
from ._dask import on_dask
from ._pool import local_pool
from ._score import STATISTICS
from ._work import Chunk, Plan, described, remote_work, work

# Less work than this, in matrix entries, is done before new processes have imported NumPy.
_ENTRIES_FOR_A_POOL = 6e7
# A task for someone else's workers: a fair stack for a GPU, and about a second of a CPU.
_TASK_SAMPLES = 250
# A smaller sample costs as much as one of this many states, because its bookkeeping dominates.
_LEAST_STATES = 64
# A helper has so many chunks in hand, to last it while this process is busy with one of its own.
_CHUNKS_AHEAD = 3
# Threads start at once, where a process takes most of a second. But more would wait for Python's lock, and so would
# those with smaller samples.
_MOST_THREADS = 4
_STATES_FOR_THREADS = 250
# A thread keeps its memory from chunk to chunk, so it can take longer ones, which halves their bookkeeping.
_LONGER_CHUNKS = 2

Finished = Generator[tuple[Chunk, Host, str], None, None]


@dataclass(frozen=True, kw_only=True)
class Resources:
    """How a plan is computed. None of it changes the statistics."""

    solver: str
    backend: str
    device: int | None
    batch_size: int | None
    workers: int | None
    executor: Any
    checkpoint: str | os.PathLike[str] | None
    progress: bool

    def __post_init__(self) -> None:
        dense_solver(self.solver)
        for name in ("batch_size", "workers"):
            if (value := getattr(self, name)) is not None:
                whole_number(name, value, 1)
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise InputError(f"executor must be a concurrent.futures executor or a Dask client, not {self.executor!r}.")
        if self.executor is not None and self.workers is not None:
            raise InputError("workers counts local cores, and an executor or scheduler has its own. Give only one.")


def run(plan: Plan, resources: Resources) -> tuple[list[Host], str]:
    """Each setting's statistics (samples, taus, 7), and the backends that computed them."""
    shapes = [(plan.samples, len(setting.taus), len(STATISTICS)) for setting in plan.settings]
    require_memory(
        16 * sum(float(np.prod(shape, dtype=float)) for shape in shapes), "The statistics", "Use fewer samples."
    )
    choose = functools.partial(select, resources.backend, resources.device, plan.job(resources.workers))
    if resources.executor is None:
        choose()  # Fail before a checkpoint is begun.
    scores = [np.full(shape, np.nan) for shape in shapes]
    checkpoint = None if resources.checkpoint is None else Checkpoint(resources.checkpoint, plan)
    for chunk, values in checkpoint.load() if checkpoint else []:
        scores[chunk.setting][chunk.samples] = values
    total, backends = plan.samples * len(scores), set()
    done = total - sum(len(chunk.samples) for chunk in _missing(scores))
    with sample_bar(total, done, enabled=resources.progress) as bar:

        def collect(finished: Finished) -> None:
            with contextlib.closing(finished):
                for chunk, values, backend in finished:
                    scores[chunk.setting][chunk.samples] = values
                    backends.add(backend)
                    if checkpoint:
                        checkpoint.save(chunk, values)
                    bar.update(len(values))

        if resources.executor is None:
            with_fallback(
                choose,
                lambda backend: collect(_here(plan, _missing(scores), resources, backend)),
                is_auto=resources.backend == "auto",
            )
        else:
            collect(_on_executor(plan, _missing(scores), resources))
    return scores, "; ".join(sorted(backends)) or "none (all samples were in the checkpoint)"


def _missing(scores: list[Host]) -> list[Chunk]:
    return [Chunk(setting, samples) for setting, values in enumerate(scores) for samples in _not_done(values)]


def _not_done(scores: Host) -> list[range]:
    """The runs of consecutive samples that have no statistics yet."""
    is_missing = np.isnan(scores[:, 0, 0])
    edges = np.flatnonzero(np.diff(is_missing, prepend=False, append=False))
    return [range(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def _here(plan: Plan, missing: list[Chunk], resources: Resources, backend: Backend) -> Finished:
    states = [setting.ensemble.n_states for setting in plan.settings]
    entries = sum(len(chunk.samples) * max(states[chunk.setting], _LEAST_STATES) ** 2 for chunk in missing)
    workers = resources.workers or (1 if entries < _ENTRIES_FOR_A_POOL else allowed_cores())

    def chunks(sizes: list[int]) -> list[Chunk]:
        return [part for chunk in missing for part in chunk.parts(sizes[chunk.setting])]

    if workers <= _MOST_THREADS and _is_mostly_in_kernels(plan, resources.solver, backend):
        # A thread cannot be killed, so Ctrl-C waits for its chunk.
        longest = [_LONGER_CHUNKS * backend.chunk_size(n) for n in states]
        parts = chunks([min(resources.batch_size or most, most) for most in longest])
        finished = work(plan, parts, resources.solver, backend, threads=workers)
    else:
        parts = chunks([resources.batch_size or backend.chunk_size(n) for n in states])
        helpers = min(workers, len(parts)) - 1
        # One process feeds one card: several would only fight over its memory. A pool's worker may start no process.
        if backend.is_gpu or helpers < 1 or multiprocessing.current_process().daemon:
            finished = work(plan, parts, resources.solver, backend)
        else:
            finished = _on_local_cores(plan, parts, resources.solver, backend, helpers)
    for chunk, values in finished:
        yield chunk, values, described(backend)


def _is_mostly_in_kernels(plan: Plan, solver: str, backend: Backend) -> bool:
    """Then Python's lock is free nine tenths of the time."""
    is_large = all(_STATES_FOR_THREADS <= setting.ensemble.n_states <= MOST_STATES for setting in plan.settings)
    return is_large and not plan.refine and backend.cpu_kernels is not None and dense_solver(solver)[0] == "krylov"


def _on_local_cores(
    plan: Plan, chunks: list[Chunk], solver: str, backend: Backend, helpers: int
) -> Generator[tuple[Chunk, Host], None, None]:
    """This process works too, so its core is not idle while the helpers start."""
    waiting = deque(chunks)
    sent: dict[Future[tuple[Host, str]], Chunk] = {}
    with local_pool(helpers) as pool:
        while waiting:
            # Near the end a helper gets no more than its share of what is left.
            while len(sent) < min(_CHUNKS_AHEAD * helpers, helpers * len(waiting)) and len(waiting) > 1:
                chunk = waiting.popleft()
                sent[pool.submit(remote_work, plan, chunk, solver, "numpy", None, len(chunk.samples))] = chunk
            yield from work(plan, [waiting.popleft()], solver, backend)
            for future in [future for future in sent if future.done()]:
                yield sent.pop(future), future.result()[0]
        for future in as_completed(sent):
            yield sent[future], future.result()[0]


def _on_executor(plan: Plan, missing: list[Chunk], resources: Resources) -> Finished:
    """What is left is cancelled if we stop early."""
    is_dask = hasattr(resources.executor, "get_executor")
    on_the_worker = resources.solver, resources.backend, resources.device, resources.batch_size
    futures = {}
    with on_dask(resources.executor) if is_dask else contextlib.nullcontext(resources.executor.submit) as submit:
        try:
            for chunk in missing:
                for part in chunk.parts(resources.batch_size or _TASK_SAMPLES):
                    futures[submit(remote_work, plan, part, *on_the_worker)] = part
            for future in as_completed(futures):
                values, backend = future.result()
                yield futures.pop(future), values, backend
        finally:
            # `on_dask` cancels its own tasks. Dask logs a traceback if one ends while its future is cancelled here.
            if not is_dask:
                for future in futures:
                    future.cancel()
