"""Works on several chunks at once, in threads. A thread that waits for a kernel leaves Python to the others."""

import functools
import importlib
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from itertools import islice
from typing import TypeVar

from ._backend import Backend

# A third would find both sides busy, and only take memory.
_CHUNKS_AT_ONCE = 2

Chunk = TypeVar("Chunk")
Done = TypeVar("Done")


def overlapped(
    backend: Backend, work: Callable[[Chunk], Done], chunks: Iterable[Chunk], n: int
) -> Generator[Done, None, None]:
    """`in_threads` for a GPU, with chains of n states. What `work` returns must lie on the host.

    A chunk's work alternates between the device and the host, which decides what comes next. With two, both are busy.
    """
    if backend.chunk_size(n) == 1:  # There may be room for only one chain.
        return in_threads(work, chunks, 1)

    idle = list(_streams(backend.device.id))

    def on_own_stream(chunk: Chunk) -> Done:
        stream = idle.pop()
        try:
            with backend.active(), stream:
                return work(chunk)
        finally:
            idle.append(stream)

    return in_threads(on_own_stream, chunks, _CHUNKS_AT_ONCE)


def in_threads(work: Callable[[Chunk], Done], chunks: Iterable[Chunk], threads: int) -> Generator[Done, None, None]:
    """The work on each chunk, as it is finished. If one fails, those under way are still finished and handed out."""
    if threads == 1:
        yield from map(work, chunks)
        return
    waiting = iter(chunks)
    failed: list[Future[Done]] = []
    with ThreadPoolExecutor(threads) as pool:
        running = {pool.submit(work, chunk) for chunk in islice(waiting, threads)}
        while running:
            finished, running = wait(running, return_when=FIRST_COMPLETED)
            failed += [each for each in finished if each.exception()]
            if not failed:
                running |= {pool.submit(work, chunk) for chunk in islice(waiting, len(finished))}
            yield from (each.result() for each in finished if not each.exception())
    if failed:
        failed[0].result()


@functools.cache
def _streams(device: int) -> tuple[AbstractContextManager[object], ...]:
    """On a stream of its own, a thread waits only for its own work. CuPy reuses memory only within a stream."""
    cuda = importlib.import_module("cupy").cuda
    with cuda.Device(device):
        return tuple(cuda.Stream(non_blocking=True) for _ in range(_CHUNKS_AT_ONCE))
