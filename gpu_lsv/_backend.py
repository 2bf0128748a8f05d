"""An array library with its device, and every transfer to and from it."""

import contextlib
import functools
import importlib
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

import array_api_compat
import numpy as np

from . import _kernels
from ._arrays import Array, Csr, Host, Namespace
from ._kernels.checked import CheckedKernels
from ._kernels.cuda import DeviceKernels, kernels_on_cupy

# A CPU multiplies several times faster from its cache, so it takes a batch in small stacks.
_CACHE_BYTES = 5 * 2**20
# The allocator reuses blocks below 32 MiB, and maps larger ones afresh, page by page.
_CPU_CHUNK_BYTES = 30 * 2**20
# Arrays as large as the stack that can be alive at once: itself, a gather, its indices, two products...
_WORKING_COPIES = 8
# Another library may be on a device whose free memory we cannot ask for.
_OTHER_CHUNK_BYTES = 2**29
# Larger chunks gain no speed, and lose more work to an interruption.
_MOST_SAMPLES = 1000


@dataclass(frozen=True)
class Backend:
    """An Array API namespace with one of its devices, and why it was chosen."""

    xp: Namespace
    device: Any
    reason: str = "the input's own library"
    cuda: CheckedKernels | None = None

    @classmethod
    def of(cls, array: Array) -> "Backend":
        if array_api_compat.is_cupy_array(array):
            return gpu(array.device.id, cls.reason)
        return cls(array_api_compat.array_namespace(array), array_api_compat.device(array))

    def __reduce__(self) -> tuple[object, ...]:
        if self.is_gpu:  # A CuPy array forgets its device in a pickle, and needs a driver to load.
            return cpu, (f"a copy of a result from GPU {self.device.id}",)
        # Modules cannot be pickled, but an array remembers its library and device.
        return _unpickled, (self.put(np.zeros(1)), self.reason)

    @property
    def name(self) -> str:
        return str(self.xp.__name__).removeprefix("array_api_compat.")

    @property
    def is_gpu(self) -> bool:
        return self.name == "cupy"

    def __str__(self) -> str:
        where = f"cupy on GPU {self.device.id}" if self.is_gpu else self.name
        notes = self.cuda.notes() if self.cuda else []
        return f"{where} ({'; '.join([self.reason, *notes])})"

    @property
    def cpu_kernels(self) -> ModuleType | None:
        """The C kernels, if they were built and the arrays are NumPy's. Otherwise None."""
        return _kernels.cpu if self.name == "numpy" else None

    def device_kernels(self, name: str, agrees: Callable[[DeviceKernels], bool]) -> DeviceKernels | None:
        """The CUDA kernels, if there are any and this one is sound. See `CheckedKernels`."""
        return self.cuda.if_sound(name, agrees) if self.cuda else None

    def active(self) -> contextlib.AbstractContextManager[object]:
        """Make the device current: CuPy's creation functions ignore ``device=``."""
        return type(self.device)(self.device.id) if self.is_gpu else contextlib.nullcontext()

    def put(self, host: Host) -> Array:
        """Copy a NumPy array to the device, unless it is there already."""
        if self.name == "numpy":
            return host
        with self.active():
            return self.xp.asarray(np.array(host, order="C", copy=not self.is_gpu or None), device=self.device)

    def received(self, array: Array) -> Array:
        """An array of any library, here."""
        source = Backend.of(array)
        return array if (source.name, source.device) == (self.name, self.device) else self.put(to_host(array))

    def stack_size(self, width: int) -> int:
        """How many width × width matrices to work on in one call."""
        return max(1, _CACHE_BYTES // (8 * width**2)) if self.name == "numpy" else sys.maxsize

    def chunk_size(self, n: int, most: int = _MOST_SAMPLES) -> int:
        """How many chains of n states to work on at once."""
        budget = _CPU_CHUNK_BYTES
        if self.name != "numpy":
            budget = self.cuda.kernels.free_bytes() // _WORKING_COPIES if self.cuda else _OTHER_CHUNK_BYTES
        return int(np.clip(budget // (8 * n**2), 1, most))


def _unpickled(array: Array, reason: str) -> Backend:
    return replace(Backend.of(array), reason=reason)


def to_host(array: Array) -> Host:
    """Read an array of any library into NumPy."""
    array = computed(array)
    if isinstance(array, np.ndarray | np.generic) or not array_api_compat.is_array_api_obj(array):
        return np.asarray(array)
    if array_api_compat.is_cupy_array(array):
        return array.get()
    if array_api_compat.is_torch_array(array):
        array = array.detach().cpu()
    return np.from_dlpack(array).copy()


def computed(array: Array) -> Array:
    """A Dask array as one of the library that its chunks are of. Anything else as it is."""
    return array.compute() if array_api_compat.is_dask_array(array) else array


def is_gpu_sparse(value: object) -> bool:
    """Whether it is a matrix or an array of cupyx.scipy.sparse, which is then loaded already."""
    return "cupyx.scipy.sparse" in sys.modules and sys.modules["cupyx.scipy.sparse"].issparse(value)


def working_on(matrix: Array | Csr) -> contextlib.AbstractContextManager[object]:
    """Make the device of an array current. A SciPy sparse matrix has none."""
    return Backend.of(matrix).active() if array_api_compat.is_array_api_obj(matrix) else contextlib.nullcontext()


def untracked(array: Array) -> Array:
    """The same data without PyTorch's gradient history, which in-place work would trip over."""
    return array.detach() if array_api_compat.is_torch_array(array) else array


def cpu(reason: str = "requested") -> Backend:
    return Backend(importlib.import_module("array_api_compat.numpy"), "cpu", reason)


def gpu(index: int, reason: str) -> Backend:
    cuda = _checked_kernels(index)
    return Backend(cuda.kernels.xp, cuda.kernels.device, reason, cuda)


@functools.cache
def _checked_kernels(index: int) -> CheckedKernels:
    return CheckedKernels(kernels_on_cupy(index))
