"""Settings that the whole process shares, changed in such a way that calls may overlap in threads."""

import contextlib
import functools
import importlib
import threading
import warnings
from collections.abc import Iterator

from threadpoolctl import ThreadpoolController

_filters_lock = threading.RLock()


@functools.cache
def _thread_pools() -> ThreadpoolController:
    importlib.import_module("scipy.linalg")  # It brings a BLAS of its own, which must be loaded to be found.
    return ThreadpoolController()


class _BlasLimit:
    """The first call to enter sets the limit, and the last to leave lifts it."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, contextlib.ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limit.close()


_blas_limit = _BlasLimit()


def one_blas_thread() -> contextlib.AbstractContextManager[None]:
    """For work made of many short calls, where waking threads costs more than they give."""
    return _blas_limit


@contextlib.contextmanager
def ignoring_warnings(*, module: str = "", message: str = "") -> Iterator[None]:
    """Calls take turns, since each restores the filters that it found. Other threads share it, so keep it narrow."""
    with _filters_lock, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=message, module=module)
        yield
