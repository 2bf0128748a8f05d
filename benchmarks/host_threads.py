"""A stand-in for a GPU: array-api-strict holds the arrays, and the CUDA sources run on host threads.

It tests logic and counts calls. It is not a GPU, and its speed means nothing.
"""

import ctypes
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import array_api_strict as strict
import numpy as np

from gpu_lsv import _kernels
from gpu_lsv._backend import Backend
from gpu_lsv._kernels.checked import CheckedKernels
from gpu_lsv._kernels.cuda import DeviceKernels

SOURCES = Path(_kernels.__file__).parent


def build(folder, *flags, sources=SOURCES):
    """The path of a shared library with the kernels."""
    library = Path(folder) / "host_threads.so"
    options = ["-std=c++20", "-O2", "-ffp-contract=off", "-fno-strict-aliasing", "-pthread", "-shared", "-fPIC", *flags]
    subprocess.run(["g++", *options, f"-I{sources}", Path(__file__).with_suffix(".cpp"), "-o", library], check=True)
    return library


@dataclass
class HostThreads:
    """A `Launch`, with so many threads in a block."""

    library: Path
    threads: int
    launches: int = 0
    seconds: float = 0.0

    def __call__(self, name, blocks, arguments):
        words = np.array([self._word(each) for each in arguments], np.uint64)
        pointer, count = ctypes.c_void_p(words.ctypes.data), ctypes.c_size_t(len(words))
        launch = ctypes.CDLL(str(self.library)).launch
        launch.restype = ctypes.c_bool
        start = time.perf_counter()
        if not launch(name.encode(), blocks, self.threads, pointer, count):
            raise RuntimeError(f"There is no kernel {name} with {len(words)} arguments.")
        self.seconds += time.perf_counter() - start
        self.launches += 1

    @staticmethod
    def _word(argument):
        if isinstance(argument, np.generic):
            return argument.view(np.uint64)
        assert argument._array.flags.c_contiguous
        return argument._array.ctypes.data


def backend_on(launch):
    device = strict.Device("device1")
    return Backend(strict, device, "a stand-in on host threads", CheckedKernels(DeviceKernels(strict, device, launch)))
