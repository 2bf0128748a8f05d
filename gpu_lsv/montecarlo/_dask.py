"""Tasks on a Dask cluster, whose failures are turned into errors that name their cure."""

import contextlib
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from typing import Any

from .._errors import BackendError

_KEPT = "If the run has a checkpoint, its finished samples are kept there."


@contextlib.contextmanager
def on_dask(client: Any) -> Iterator[Callable[..., Future[Any]]]:
    """A `submit`, as an executor has."""
    executor = client.get_executor(pure=False)

    # Dask sends a nested function by value. So the scheduler needs nothing of this package, and a worker
    # that lacks it fails in the task, which is reported, and not while it reads its messages, which is not.
    def unpack_and_run(packed: bytes) -> Any:
        function, arguments = pickle.loads(packed)
        return function(*arguments)

    def submit(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return executor.submit(unpack_and_run, pickle.dumps((function, arguments)))

    try:
        yield submit
    except ImportError as error:
        raise BackendError(
            f"A Dask worker cannot run this version of gpu_lsv ({error}). "
            f"Install the same version on every worker. {_KEPT}"
        ) from error
    except (CancelledError, OSError, RuntimeError) as error:
        if client.status == "running" and not isinstance(error, CancelledError):
            raise
        raise BackendError(
            f"The connection to the Dask scheduler was lost. Start it again, and repeat the run. {_KEPT}"
        ) from error
    finally:
        executor.shutdown(wait=False)
