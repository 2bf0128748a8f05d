"""The CUDA kernels: how each is launched, and how CuPy loads them."""

import functools
import importlib
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from importlib import resources
from typing import Any

import numpy as np

from .._arrays import Array, Host, Namespace, as_floats, as_integers

SOURCES = {
    "draw_samples": "draw.cu",
    "examine_nodes": "examine.cu",
    "stay_chances": "stay.cu",
    "invert_laplacians": "invert.cu",
}
"""Each kernel's name and its file."""
THREADS = 128
"""In a block. It is MOST_THREADS of block.cu."""
ESTIMATE_LENGTH = 8
"""The numbers that `examine` reports for each node."""
WIDEST_NODE = 512
"""WIDEST of examine.cu. One block of threads could take a second over a larger node, so array calls take that."""
# A desktop's watchdog ends a launch after two seconds. A modest card reads so much in a third of one.
_BYTES_A_LAUNCH = 1e11
# The blocks' work arrays may take this share of the free memory. Another chunk may be at work beside them.
_SCRATCH_SHARE = 0.25
_PAD = 8  # as in examine.cu

Launch = Callable[[str, int, tuple[object, ...]], None]
"""Runs the kernel of this name on so many blocks, with these arrays and NumPy scalars."""


@dataclass(frozen=True)
class DeviceKernels:
    """Arrays come from the host unless they are stacks, and results stay on the device."""

    xp: Namespace
    device: Any
    launch: Launch
    free_bytes: Callable[[], int]

    def draw(self, generators: Host, planted: Host, within: float, between: float, is_bernoulli: bool) -> Array:
        count, n = planted.shape
        stack = self._empty(count, n, n)
        levels = np.float64(within), np.float64(between), np.int64(is_bernoulli)
        inputs = self._integers(generators.view(np.int64)), self._integers(planted)
        self.launch("draw_samples", count, (*inputs, np.int64(n), *levels, stack))
        return stack

    def examine(
        self, stack: Array, sample: Host, size: Host, states: Host, limit: Host, start: Host, thresholds: Host
    ) -> Array:
        """All nodes' estimates and then their flat images, in one array, so that one read fetches both."""
        count, most_steps = len(size), int(thresholds[0])
        launches = _launches(size, most_steps)
        scratch_size = _scratch_size(len(start), most_steps)
        blocks = self._blocks_that_fit(scratch_size, most=max(map(len, launches)))
        found = self._empty(count * ESTIMATE_LENGTH + len(states))
        nodes = map(self._integers, (sample, size, np.cumsum(size) - size, states))
        arguments = (
            *(stack, np.int64(stack.shape[1]), np.int64(count), *nodes),
            *(self._floats(limit), self._floats(start), np.int64(len(start)), self._floats(thresholds)),
            *(self._empty(blocks * scratch_size), np.int64(scratch_size), found),
        )
        for part in launches:
            ends = np.int64(part.start), np.int64(part.stop)
            self.launch("examine_nodes", min(blocks, len(part)), (*ends, *arguments))
        return found

    def stay(self, stack: Array, labels: Host) -> Array:
        count, n = labels.shape
        stay = self._empty(count, n)
        self.launch("stay_chances", count, (stack, np.int64(n), self._integers(labels), stay))
        return stay

    def invert(self, rates: Array, leak: Array) -> Array:
        """As `resolvent`, for matrices of up to `THREADS` rows. Both arrays lie on the device."""
        inverse, spoiled = self._empty(*rates.shape), self._empty(*leak.shape)
        inverse[...], spoiled[...] = rates, leak
        self.launch("invert_laplacians", rates.shape[0], (np.int64(rates.shape[1]), spoiled, inverse))
        return inverse

    def put(self, host: Host) -> Array:
        return self.xp.asarray(host, device=self.device)

    def _blocks_that_fit(self, scratch_size: int, most: int) -> int:
        return int(np.clip(_SCRATCH_SHARE * self.free_bytes() // (8 * scratch_size), 1, most))

    def _empty(self, *shape: int) -> Array:
        return self.xp.empty(shape, dtype=self.xp.float64, device=self.device)

    def _integers(self, host: Host) -> Array:
        return self.put(as_integers(host))

    def _floats(self, host: Host) -> Array:
        return self.put(as_floats(host))


def _launches(size: Host, most_steps: int) -> list[range]:
    """Runs of nodes that are soon done, even if each takes all its steps and then the proofs, about a pass a state."""
    worst_bytes = 8.0 * size**2 * (most_steps + size)
    launch = np.cumsum(worst_bytes) // _BYTES_A_LAUNCH
    firsts = np.flatnonzero(np.diff(launch, prepend=-1)).tolist()
    return [range(first, stop) for first, stop in itertools.pairwise([*firsts, len(size)])]


def _scratch_size(widest: int, most_steps: int) -> int:
    """How many numbers `work_in` of examine.cu lays out."""
    width, steps = (_PAD * ((length + _PAD - 1) // _PAD) for length in (widest, most_steps + 1))
    return width * (3 * width + 2 * steps + 3) + 3 * steps + _PAD


def source_of(name: str) -> str:
    files = (resources.files(__package__).joinpath(file) for file in ("block.cu", SOURCES[name]))
    return "".join(file.read_text(encoding="utf-8") for file in files)


def kernels_on_cupy(index: int) -> DeviceKernels:
    xp, device = importlib.import_module("array_api_compat.cupy"), importlib.import_module("cupy").cuda.Device(index)
    return DeviceKernels(xp, device, _launch_with_cupy, functools.partial(_free_bytes, index))


def _free_bytes(index: int) -> int:
    """With the memory that CuPy keeps for itself but does not use."""
    cupy = importlib.import_module("cupy")
    with cupy.cuda.Device(index) as device:
        return int(device.mem_info[0] + cupy.get_default_memory_pool().free_bytes())


def _launch_with_cupy(name: str, blocks: int, arguments: tuple[object, ...]) -> None:
    """A `Launch` on the current device. CuPy passes an array as its bare pointer, whatever its strides."""
    cupy = importlib.import_module("cupy")
    contiguous = (cupy.ascontiguousarray(each) if isinstance(each, cupy.ndarray) else each for each in arguments)
    _raw_kernel(name)((blocks,), (THREADS,), tuple(contiguous))


@functools.cache
def _raw_kernel(name: str) -> Any:
    """It compiles itself for each device at its first launch there."""
    return importlib.import_module("cupy").RawKernel(source_of(name), name)
