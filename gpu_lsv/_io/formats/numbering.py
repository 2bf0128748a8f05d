"""Numbers cells as they first appear. A cell is a row of 64-bit integers, and the cells come in batches."""

from types import ModuleType

import numpy as np

from ... import _kernels
from ..._arrays import Host

# 2**64 over the golden ratio: an odd number whose multiples spread evenly.
_MIXER = np.uint64(0x9E3779B97F4A7C15)
# Unless it is told so, pandas makes its hash table large enough for every cell, which no cache holds.
_CELLS_A_NAME = 16
# A fuller table is slow to search. A new cell needs less room, since it is most likely a known one.
_SLOTS_A_KNOWN_CELL = 2.5
_SLOTS_A_NEW_CELL = 1.25


class KernelNumbering:
    """It works on each batch as it comes, and lets other threads run meanwhile."""

    def __init__(self, kernels: ModuleType, count: int, width: int) -> None:
        self._kernels = kernels
        self._numbers, self._filled = np.empty(count, np.int32), 0
        self._distinct, self._known = np.empty((0, width), np.uint64), 0
        self._slots = np.zeros(0, np.int32)

    def add(self, cells: Host) -> None:
        least_slots = int(_SLOTS_A_KNOWN_CELL * self._known + _SLOTS_A_NEW_CELL * len(cells)) + 1
        if least_slots > len(self._slots):
            self._grow(2 ** least_slots.bit_length())
        numbers = self._numbers[self._filled : self._filled + len(cells)]
        self._known = self._kernels.number_cells(cells, self._slots, self._distinct, self._known, numbers)
        self._filled += len(cells)

    def _grow(self, size: int) -> None:
        known = self._distinct[: self._known]
        self._slots, self._distinct = np.zeros(size, np.int32), np.empty((size, known.shape[1]), np.uint64)
        self._kernels.number_cells(known, self._slots, self._distinct, 0, np.empty(len(known), np.int32))

    def finish(self) -> tuple[Host, Host]:
        """The distinct cells, and each cell's place among them."""
        return self._distinct[: self._known], self._numbers


class PandasNumbering:
    """The portable twin. It works at the end, by a hash that it checks."""

    def __init__(self) -> None:
        self._batches: list[Host] = []

    def add(self, cells: Host) -> None:
        self._batches.append(cells)

    def finish(self) -> tuple[Host, Host]:
        import pandas as pd

        cells = np.concatenate(self._batches)
        first, *later = cells.T
        later = [part for part in later if part.any()]
        place = pd.factorize(_hashes(first, later), size_hint=len(cells) // _CELLS_A_NAME)[0]
        distinct = _one_of_each(cells, place)
        if later and not np.array_equal(distinct[place], cells):
            place = pd.factorize(np.unique(cells, axis=0, return_inverse=True)[1].ravel())[0]
            distinct = _one_of_each(cells, place)
        return distinct, place


def numbering(count: int, width: int) -> KernelNumbering | PandasNumbering:
    """For so many cells in all, of so many integers each."""
    return PandasNumbering() if _kernels.cpu is None else KernelNumbering(_kernels.cpu, count, width)


def _hashes(first: Host, later: list[Host]) -> Host:
    """The product is one to one, and spreads names that a hash table would crowd together."""
    key = first * _MIXER
    for part in later:
        key ^= key >> np.uint64(32)
        key = (key + part) * _MIXER
    return key.view(np.int64)


def _one_of_each(cells: Host, place: Host) -> Host:
    examples = np.empty(place.max() + 1, int)
    examples[place] = np.arange(len(place))
    return cells[examples]
