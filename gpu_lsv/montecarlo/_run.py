"""Divides a plan into chunks, has them computed here, on the local cores or on a cluster, and collects them."""

import contextlib
import os
from collections.abc import Generator
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Host
from .._backend import require_memory, select
from .._errors import InputError, whole_number
from .._progress import sample_bar
from .._solvers.choose import dense_solver
from ._checkpoint import Checkpoint
from ._pool import allowed_cores, local_pool
from ._score import STATISTICS
from ._work import Chunk, Plan, remote_work, work

# Less work than this, in matrix entries, is done before new processes have imported NumPy.
_ENTRIES_FOR_A_POOL = 3e7
# A task for someone else's workers: a fair stack for a GPU, and about a second of a CPU.
_TASK_SAMPLES = 250
# A smaller sample costs as much as one of this many states, because its bookkeeping dominates.
_LEAST_STATES = 64

Finished = Generator[tuple[Chunk, Host, str], None, None]


@dataclass(frozen=True)
class Means:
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
            raise InputError("workers counts local processes, and an executor or scheduler has its own. Give only one.")


def run(plan: Plan, means: Means) -> tuple[list[Host], str]:
    """Each setting's statistics (samples, taus, 7), and the backends that computed them."""
    shapes = [(plan.samples, len(setting.taus), len(STATISTICS)) for setting in plan.settings]
    require_memory(
        16 * sum(float(np.prod(shape, dtype=float)) for shape in shapes), "The statistics", "Use fewer samples."
    )
    if means.executor is None:
        select(means.backend, means.device)  # Fail before a checkpoint is begun.
    scores = [np.full(shape, np.nan) for shape in shapes]
    checkpoint = None if means.checkpoint is None else Checkpoint(means.checkpoint, plan)
    for chunk, values in checkpoint.load() if checkpoint else []:
        scores[chunk.setting][chunk.samples] = values
    missing = [Chunk(setting, samples) for setting, values in enumerate(scores) for samples in _not_done(values)]
    total, backends = plan.samples * len(scores), set()
    with (
        sample_bar(total, total - sum(len(chunk.samples) for chunk in missing), enabled=means.progress) as bar,
        contextlib.closing(_compute(plan, missing, means)) as finished,
    ):
        for chunk, values, backend in finished:
            scores[chunk.setting][chunk.samples] = values
            backends.add(backend)
            if checkpoint:
                checkpoint.save(chunk, values)
            bar.update(len(values))
    return scores, "; ".join(sorted(backends)) or "none (all samples were in the checkpoint)"


def _not_done(scores: Host) -> list[range]:
    """The runs of consecutive samples that have no statistics yet."""
    is_missing = np.isnan(scores[:, 0, 0])
    edges = np.flatnonzero(np.diff(is_missing, prepend=False, append=False))
    return [range(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def _compute(plan: Plan, missing: list[Chunk], means: Means) -> Finished:
    if means.executor is not None:
        is_dask = hasattr(means.executor, "get_executor")
        executor = means.executor.get_executor(pure=False) if is_dask else means.executor
        tasks = [part for chunk in missing for part in chunk.parts(means.batch_size or _TASK_SAMPLES)]
        with contextlib.ExitStack() as cleanup:
            if is_dask:
                cleanup.callback(executor.shutdown, wait=False)
            yield from _on(executor, plan, tasks, means, means.backend, means.device)
        return
    backend = select(means.backend, means.device)
    states = [setting.ensemble.n_states for setting in plan.settings]
    chunks = [
        part for chunk in missing for part in chunk.parts(means.batch_size or backend.chunk_size(states[chunk.setting]))
    ]
    is_small = (
        sum(len(chunk.samples) * max(states[chunk.setting], _LEAST_STATES) ** 2 for chunk in missing)
        < _ENTRIES_FOR_A_POOL
    )
    workers = min(len(chunks), means.workers or (1 if is_small else allowed_cores()))
    # One process feeds one card: several would only fight over its memory.
    if backend.is_gpu or workers <= 1:
        for chunk, values in work(plan, chunks, means.solver, backend, overlap=backend.is_gpu):
            yield chunk, values, str(backend)
        return
    with local_pool(workers) as pool:
        for chunk, values, _ in _on(pool, plan, chunks, means, "numpy", None, cancel=False):
            yield chunk, values, str(backend)


def _on(
    executor: Executor,
    plan: Plan,
    chunks: list[Chunk],
    means: Means,
    backend: str,
    device: int | None,
    *,
    cancel: bool = True,
) -> Finished:
    """`cancel` what is left if we stop early. A pool of our own is shut down instead."""
    futures = {}
    try:
        for chunk in chunks:
            futures[executor.submit(remote_work, plan, chunk, means.solver, backend, device, means.batch_size)] = chunk
        for future in as_completed(futures):
            yield futures.pop(future), *future.result()
    finally:
        for future in futures if cancel else ():
            future.cancel()
