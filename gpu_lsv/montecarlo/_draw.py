"""The samples of an ensemble. NumPy, the C kernel and the CUDA kernel all draw the same bits."""

import hashlib
import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._arrays import Array, Host, as_integers
from .._backend import Backend, to_host
from .._kernels.cuda import THREADS, DeviceKernels

# The kernel takes numbers in words of this range.
_WORD = 2**64


class Recipe(NamedTuple):
    """What a kernel needs to know of an ensemble: `level` in draw.cu, within clusters and between them."""

    within: float
    between: float
    is_bernoulli: bool

    @classmethod
    def of(cls, kind: str, p: float, q: float) -> "Recipe":
        if kind == "ncue":
            # A common factor cancels when the rows are normalised.
            return cls(p / max(p, q), q / max(p, q), False)
        # Any positive mean admits at least one of the 2³² values.
        within, between = (max(round(mean * 2.0**32), 1) if mean > 0 else 0 for mean in (p, q))
        return cls(float(within), float(between), True)


class Seeds(NamedTuple):
    """Samples that are about to be drawn."""

    recipe: Recipe
    planted: Host  # (B, n)
    generators: Host  # (B, 4) the state of each sample's generator, once it has shuffled the states


def seeds_of(kind: str, sizes: Sequence[int], p: float, q: float, samples: range, seed: int, stream: int) -> Seeds:
    """Each sample has a generator of its own, keyed by the seed, the ensemble, the stream and its number.

    Only the generator's raw bits are used, which NumPy keeps the same from release to release.
    """
    key = repr((seed, kind, sizes, p, q, stream))
    entropy = int.from_bytes(hashlib.sha256(key.encode()).digest()[:16])
    in_order = np.repeat(np.arange(len(sizes)), sizes)
    seeded = _seeded_by_kernel if _kernels.cpu and samples.stop < _WORD else _seeded_by_numpy
    return Seeds(Recipe.of(kind, p, q), *seeded(entropy, samples, in_order))


def _seeded_by_numpy(entropy: int, samples: range, in_order: Host) -> tuple[Host, Host]:
    """The labels, in the order of a random key for each, and the generators' states after those keys."""
    keys, generators = np.empty((len(samples), len(in_order)), np.uint64), np.empty((len(samples), 4), np.uint64)
    for row, sample in enumerate(samples):
        generator = np.random.SFC64([entropy, sample])
        keys[row] = generator.random_raw(len(in_order))
        generators[row] = generator.state["state"]["state"]
    return in_order[np.argsort(keys, axis=1, kind="stable")], generators


def _seeded_by_kernel(entropy: int, samples: range, in_order: Host) -> tuple[Host, Host]:
    assert _kernels.cpu is not None and samples.step == 1
    planted, generators = np.empty((len(samples), len(in_order)), np.int64), np.empty((len(samples), 4), np.uint64)
    _kernels.cpu.seed(*divmod(entropy, _WORD), samples.start, as_integers(in_order), generators, planted)
    return planted, generators


class Room(threading.local):
    """Memory that each thread's stacks take in turn. The system would clear a large block anew for every one."""

    _entries = np.empty(0)

    def stack(self, count: int, n: int) -> Host:
        if len(self._entries) < count * n**2:
            self._entries = np.empty(count * n**2)
        return self._entries[: count * n**2].reshape(count, n, n)


def on_host(seeds: Seeds, room: Room | None = None) -> Host:
    """(B, n, n) the chains. They last until this thread uses the `room` again."""
    if _kernels.cpu is None:
        return _by_arrays(seeds)
    count, n = seeds.planted.shape
    stack = (room or Room()).stack(count, n)
    _kernels.cpu.draw(seeds.generators, as_integers(seeds.planted), *seeds.recipe, stack)
    return stack


def _by_arrays(seeds: Seeds) -> Host:
    count, n = seeds.planted.shape
    stack, generator = np.empty((count, n, n)), np.random.SFC64(0)
    for matrix, labels, state in zip(stack, seeds.planted, seeds.generators, strict=True):
        generator.state = generator.state | {"state": {"state": state}}  # type: ignore[operator]
        words = generator.random_raw((n * n + 1) // 2)
        bits = words.astype("<u8", copy=False).view("<u4")[: n * n].reshape(n, n)
        _fill(matrix, bits, labels, seeds.recipe)
    return stack


def _fill(matrix: Host, bits: Host, labels: Host, recipe: Recipe) -> None:
    level = np.where(np.arange(labels.max() + 1)[:, None] == labels, recipe.within, recipe.between)
    if recipe.is_bernoulli:
        matrix[:] = bits <= np.maximum(level - 1, 0).astype(np.uint32)[labels]
        if min(recipe.within, recipe.between) == 0:
            matrix *= (level > 0)[labels]
    else:
        matrix[:] = bits
        matrix *= level[labels]
    sums = np.einsum("ij->i", matrix)
    matrix[sums == 0] = 1
    matrix *= 1 / np.where(sums == 0, len(labels), sums)[:, None]


def draw_kernel(backend: Backend) -> DeviceKernels | None:
    return backend.device_kernels("draw_samples", _draws_the_hosts_bits)


def on_device(kernels: DeviceKernels, seeds: Seeds) -> Array:
    return kernels.draw(seeds.generators, seeds.planted, *seeds.recipe)


def _draws_the_hosts_bits(kernels: DeviceKernels) -> bool:
    """With an odd number of states, more than a block has threads."""
    both = (seeds_of(kind, (THREADS, 5), 0.9, 0.1, range(2), 0, 0) for kind in ("ncue", "ncbe"))
    return all(np.array_equal(to_host(on_device(kernels, seeds)), on_host(seeds)) for seeds in both)
