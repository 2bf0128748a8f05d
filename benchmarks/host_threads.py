"""A stand-in for a GPU: array-api-strict holds the arrays, and the CUDA sources run on host threads.

It tests logic and counts calls. It is not a GPU, and its speed means nothing.
"""

import ctypes
import subprocess
import threading
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import array_api_strict as strict
import numpy as np

from gpu_lsv import _kernels
from gpu_lsv._backend import Backend
from gpu_lsv._kernels.checked import CheckedKernels
from gpu_lsv._kernels.cuda import DeviceKernels

SOURCES = Path(_kernels.__file__).parent
_ONE_AT_A_TIME = threading.RLock()
_COUNTING = ["-O1", "-DCOUNT_READS", "-fsanitize=kernel-address", "--param=asan-instrumentation-with-call-threshold=0"]


def build(folder, *flags, sources=SOURCES):
    """The path of a shared library with the kernels."""
    library = Path(folder) / "host_threads.so"
    options = ["-std=c++20", "-O2", "-ffp-contract=off", "-fno-strict-aliasing", "-pthread", "-shared", "-fPIC", *flags]
    subprocess.run(["g++", *options, f"-I{sources}", Path(__file__).with_suffix(".cpp"), "-o", library], check=True)
    return library


@dataclass
class HostThreads:
    """A `Launch`, with so many threads in a block. Launches take turns, and leave Python's lock to other threads."""

    library: Path
    threads: int
    launches: int = 0

    def __call__(self, name, blocks, arguments):
        words = np.array([self._word(each) for each in arguments], np.uint64)
        pointer, count = ctypes.c_void_p(words.ctypes.data), ctypes.c_size_t(len(words))
        launch = ctypes.CDLL(str(self.library)).launch
        launch.restype = ctypes.c_bool
        with _ONE_AT_A_TIME:
            if not launch(name.encode(), blocks, self.threads, pointer, count):
                raise RuntimeError(f"There is no kernel {name} with {len(words)} arguments.")
            self.launches += 1

    @staticmethod
    def _word(argument):
        if isinstance(argument, np.generic):
            return argument.view(np.uint64)
        assert argument._array.flags.c_contiguous
        return argument._array.ctypes.data


class CountingReads(HostThreads):
    """On one thread, and with `reads`: the bytes that each kernel has loaded from the arrays that it was given."""

    def __init__(self, folder, sources=SOURCES):
        super().__init__(build(folder, *_COUNTING, sources=sources), threads=1)
        self.reads = Counter()

    def __call__(self, *launch):
        with _ONE_AT_A_TIME:
            self._count(*launch)

    def _count(self, name, blocks, arguments):
        library = ctypes.CDLL(str(self.library))
        arrays = [each._array for each in arguments if not isinstance(each, np.generic)]
        bounds = [end for each in arrays for end in (each.ctypes.data, each.ctypes.data + each.nbytes)]
        (ctypes.c_uint64 * len(bounds)).in_dll(library, "array_bounds")[:] = bounds
        ctypes.c_uint64.in_dll(library, "array_count").value = len(arrays)
        counter = ctypes.c_uint64.in_dll(library, "bytes_read")
        counter.value = 0
        super().__call__(name, blocks, arguments)
        self.reads[name] += counter.value


def backend_on(launch, free_bytes=2**32):
    device = strict.Device("device1")
    kernels = DeviceKernels(strict, device, launch, lambda: free_bytes)
    return Backend(strict, device, "a stand-in on host threads", CheckedKernels(kernels))
