"""Keeps a GPU and the host at work together.

A chunk's work alternates between the two, since the host decides what the device does next. So two threads take a
chunk each. One that waits for the device leaves Python to the other.
"""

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
    """The work on each chunk of chains of n states, as it is finished. What it returns must lie on the host.

    If one chunk fails, the other is still finished and handed out.
    """
    if not backend.is_gpu or backend.chunk_size(n) == 1:  # Then there may be room for only one chain.
        yield from map(work, chunks)
        return

    idle = list(_streams(backend.device.id))

    def on_own_stream(chunk: Chunk) -> Done:
        stream = idle.pop()
        try:
            with backend.active(), stream:
                return work(chunk)
        finally:
            idle.append(stream)

    waiting = iter(chunks)
    running: set[Future[Done]] = set()
    failed: list[Future[Done]] = []
    with ThreadPoolExecutor(_CHUNKS_AT_ONCE) as pool:
        while True:
            room = 0 if failed else _CHUNKS_AT_ONCE - len(running)
            running |= {pool.submit(on_own_stream, chunk) for chunk in islice(waiting, room)}
            if not running:
                break
            finished, running = wait(running, return_when=FIRST_COMPLETED)
            failed += [each for each in finished if each.exception()]
            yield from (each.result() for each in finished if not each.exception())
    if failed:
        failed[0].result()


@functools.cache
def _streams(device: int) -> tuple[AbstractContextManager[object], ...]:
    """On a stream of its own, a thread waits only for its own work. CuPy reuses memory only within a stream."""
    cuda = importlib.import_module("cupy").cuda
    with cuda.Device(device):
        return tuple(cuda.Stream(non_blocking=True) for _ in range(_CHUNKS_AT_ONCE))
