"""The CUDA kernels: how each is launched, and how CuPy loads them."""

import functools
import importlib
from collections.abc import Callable
from dataclasses import dataclass
from importlib import resources
from typing import Any

import numpy as np

from .._arrays import Array, Host, Namespace, as_floats, as_integers

SOURCES = {"draw_samples": "draw.cu", "examine_nodes": "examine.cu", "stay_chances": "stay.cu"}
"""Each kernel's name and its file."""
THREADS = 128
"""In a block. It is MOST_THREADS of examine.cu."""
ESTIMATE_LENGTH = 8
"""The numbers that `examine` reports for each node."""
# Enough blocks to fill the largest cards, as far as their work arrays fit in so many bytes.
_MOST_BLOCKS = 512
_SCRATCH_BYTES = 2**29
_PAD = 8  # as in examine.cu

Launch = Callable[[str, int, tuple[object, ...]], None]
"""Runs the kernel of this name on so many blocks, with these arrays and NumPy scalars."""


@dataclass(frozen=True)
class DeviceKernels:
    """Arrays come from the host unless they are stacks, and results stay on the device."""

    xp: Namespace
    device: Any
    launch: Launch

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
        count, scratch_size = len(size), _scratch_size(len(start), most_steps=int(thresholds[0]))
        blocks = int(np.clip(_SCRATCH_BYTES // (8 * scratch_size), 1, min(count, _MOST_BLOCKS)))
        found = self._empty(count * ESTIMATE_LENGTH + len(states))
        nodes = map(self._integers, (sample, size, np.cumsum(size) - size, states))
        arguments = (
            *(stack, np.int64(stack.shape[1]), np.int64(count), *nodes),
            *(self._floats(limit), self._floats(start), np.int64(len(start)), self._floats(thresholds)),
            *(self._empty(blocks * scratch_size), np.int64(scratch_size), found),
        )
        self.launch("examine_nodes", blocks, arguments)
        return found

    def stay(self, stack: Array, labels: Host) -> Array:
        count, n = labels.shape
        stay = self._empty(count, n)
        self.launch("stay_chances", count, (stack, np.int64(n), self._integers(labels), stay))
        return stay

    def put(self, host: Host) -> Array:
        return self.xp.asarray(host, device=self.device)

    def _empty(self, *shape: int) -> Array:
        return self.xp.empty(shape, dtype=self.xp.float64, device=self.device)

    def _integers(self, host: Host) -> Array:
        return self.put(as_integers(host))

    def _floats(self, host: Host) -> Array:
        return self.put(as_floats(host))


def _scratch_size(widest: int, most_steps: int) -> int:
    """How many numbers `work_in` of examine.cu lays out."""
    width, steps = (_PAD * ((length + _PAD - 1) // _PAD) for length in (widest, most_steps + 1))
    return width * (3 * width + 2 * steps + 3) + 3 * steps + _PAD


def source_of(name: str) -> str:
    return resources.files(__package__).joinpath(SOURCES[name]).read_text(encoding="utf-8")


def launch_with_cupy(name: str, blocks: int, arguments: tuple[object, ...]) -> None:
    """A `Launch` on the current device. CuPy passes an array as its bare pointer, whatever its strides."""
    cupy = importlib.import_module("cupy")
    contiguous = (cupy.ascontiguousarray(each) if isinstance(each, cupy.ndarray) else each for each in arguments)
    _raw_kernel(name)((blocks,), (THREADS,), tuple(contiguous))


@functools.cache
def _raw_kernel(name: str) -> Any:
    """It compiles itself for each device at its first launch there."""
    return importlib.import_module("cupy").RawKernel(source_of(name), name)
