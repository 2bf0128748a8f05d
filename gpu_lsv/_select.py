"""Chooses between the CPU and a GPU, says why a GPU cannot be used, and goes on without one that fails."""

import functools
import importlib
import sys
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from ._backend import Backend, cpu, gpu
from ._errors import BackendError, InputError, whole_number
from ._job import Job
from ._memory import is_out_of_memory

T = TypeVar("T")


def select(backend: str, device: int | None = None, job: Job | None = None) -> Backend:
    """The backend that a name asks for.

    Only "auto" falls back to the CPU. Unless a device is named, it also keeps a job there that would be done sooner.
    """
    if backend not in ("auto", "numpy", "cupy"):
        raise InputError(f"backend must be 'auto', 'numpy' or 'cupy', not {backend!r}.")
    index = None if device is None else whole_number("device", device, 0)
    if backend == "numpy":
        if device is not None:
            raise InputError("device picks a GPU, and the numpy backend has none. Leave device out.")
        return cpu()
    index = _current_gpu() if index is None else index
    reason = "requested"
    if backend == "auto":
        reason = "a working GPU was found" if device is None else "it was named, or holds the input"
    if backend == "auto" and device is None and job is not None and _missing_gpu(index) is None:
        is_gpu_faster, reason = job.choice()
        if not is_gpu_faster:
            return cpu(reason)
    if (problem := _lost.get(index) or _gpu_problem(index)) is None:
        return gpu(index, reason)
    if backend == "cupy":
        raise BackendError(f"The cupy backend cannot work: {problem}")
    return cpu(f"no GPU in use: {problem.cause}")


def with_fallback(choose: Callable[[], Backend], work: Callable[[Backend], T], *, is_auto: bool) -> T:
    """Work on the chosen backend. If its GPU is spoiled, or too small for one chain, call `work` again for the rest."""
    chosen = choose()
    try:
        return work(chosen)
    except (RuntimeError, MemoryError) as error:
        if not chosen.is_gpu:
            raise
        index = chosen.device.id
        if is_out_of_memory(error):
            cause = f"GPU {index} has too little free memory for one chain"
            if not is_auto:
                error.add_note(f"{cause}. Use the numpy backend.")
                raise
            other = cpu(cause)
        elif _probe(index) in (None, _full(index)):
            raise
        else:
            _lost[index] = _Problem(f"GPU {index} failed at work", _RESTART, str(error))
            other = choose()
    return work(other)


def require_intact(source: Backend) -> None:
    """An array on a GPU that has failed cannot be read again."""
    if source.is_gpu and (problem := _lost.get(source.device.id)):
        raise BackendError(f"The input can no longer be read: {problem}")


def _current_gpu() -> int:
    """The one that a caller chose with ``cupy.cuda.Device``, which needs CuPy to be loaded. Otherwise the first."""
    try:
        return int(sys.modules["cupy"].cuda.Device().id)
    except (KeyError, AttributeError, RuntimeError):  # Whatever is missing is worded when that GPU is tried.
        return 0


def gpu_names() -> list[str]:
    """The names of the CUDA devices. Call it once `select` has found one."""
    runtime = importlib.import_module("cupy").cuda.runtime
    return [runtime.getDeviceProperties(i)["name"].decode() for i in range(runtime.getDeviceCount())]


_EXTRA = (
    'Install the extra that matches your driver, pip install ".[cuda12]" or ".[cuda13]" in a clone of '
    "gpu_lsv, or use the numpy backend."
)
_NO_DRIVER = "Install or update the driver until nvidia-smi works, and start a container with --gpus all."
_NO_DEVICE = "Check nvidia-smi and CUDA_VISIBLE_DEVICES, and start a container with --gpus all."
_RESTART = "Start Python again to use it, or go on with the numpy backend. A checkpoint keeps the finished samples."
_CUDA_ERROR_NO_DEVICE = 100
_LONGEST_ERROR = 300


class _Problem(NamedTuple):
    cause: str
    cure: str
    error: str = ""

    def __str__(self) -> str:
        detail = f" ({' '.join(self.error.replace('=', ' ').split())[:_LONGEST_ERROR]})" if self.error else ""
        return f"{self.cause}{detail}. {self.cure}"


_lost: dict[int, _Problem] = {}
"""The GPUs whose context a fault has spoiled. CUDA gives a process no other."""


def _missing_gpu(index: int) -> _Problem | None:
    """Why there is no GPU `index`, as far as the driver tells without starting it."""
    try:
        cupy = importlib.import_module("cupy")
    except ImportError as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            return _Problem("CuPy is not installed", _EXTRA)
        return _Problem("CUDA libraries are missing", _EXTRA, str(error))
    try:
        count = cupy.cuda.runtime.getDeviceCount()
    except RuntimeError as error:
        status = getattr(error, "status", None)
        if status is None:
            return _Problem("CUDA libraries are missing", _EXTRA, str(error))
        if status != _CUDA_ERROR_NO_DEVICE:
            return _Problem("no NVIDIA driver, or one too old for this CuPy", _NO_DRIVER, str(error))
        count = 0
    if index >= count:
        return _Problem(f"no CUDA device {index} (the driver sees {count})", _NO_DEVICE)
    return None


@functools.cache
def _gpu_problem(index: int) -> _Problem | None:
    """Why GPU `index` cannot be used, or None if it works."""
    return _missing_gpu(index) or _probe(index)


def _probe(index: int) -> _Problem | None:
    cupy = importlib.import_module("cupy")
    try:
        # CuPy loads its libraries on first use: this touches NVRTC, cuBLAS and cuSOLVER.
        with cupy.cuda.Device(index):
            probe = cupy.eye(2) + 1.0
            cupy.linalg.eigh(probe @ probe)[0].get()
    except Exception as error:  # Each of those libraries fails with a class of its own.
        if is_out_of_memory(error):
            return _full(index)
        return _Problem("CUDA libraries are missing or do not work", _EXTRA, str(error))
    return None


def _full(index: int) -> _Problem:
    return _Problem(f"GPU {index} has no free memory", "See who holds it in nvidia-smi, or pick another.")
