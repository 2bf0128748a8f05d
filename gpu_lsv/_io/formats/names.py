"""Columns of names, read as bytes of a fixed width. Those are far cheaper to number than strings."""

import math
from collections.abc import Sequence

import numpy as np

from ..._arrays import Host
from ..numbers import is_value, is_whole_float
from ..table import Row, Words

# The width is a multiple of a word, and leaves so much room beyond the longest name at the ends of the file.
_WORD_BYTES = 8
_SPARE_BYTES = 2
_LONGEST_NAME = 48
# So many rows at the top may be headings and units.
_FEW_ROWS = 3
# 2**64 over the golden ratio: an odd number whose multiples spread evenly.
_MIXER = np.uint64(0x9E3779B97F4A7C15)
# Unless it is told so, pandas makes its hash table large enough for every cell, which no cache holds.
_CELLS_A_NAME = 16


def name_widths(rows: list[Row], width: int) -> dict[int, int]:
    """How many bytes to allow a cell, for each column that holds short words or whole numbers such as 1.0."""
    full = [row.cells for row in rows if len(row.cells) == width]
    widths = {}
    for place, cells in enumerate(zip(*full, strict=True)):
        holds_words = not is_value(cells[len(cells) // 2].strip()) and not is_value(cells[-1].strip())
        if not holds_words and not (len(cells) > _FEW_ROWS and _are_whole_floats(cells[_FEW_ROWS:])):
            continue
        longest = max(len(cell.encode()) for cell in cells[len(cells) > 1 :])  # The first may be a heading.
        if longest + _SPARE_BYTES <= _LONGEST_NAME:
            widths[place] = math.ceil((longest + _SPARE_BYTES) / _WORD_BYTES) * _WORD_BYTES
    return widths


def _are_whole_floats(cells: Sequence[str]) -> bool:
    """Some must recur. Times need no spelling, and each would cost a string."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    return all(map(is_whole_float, filled)) and len(set(filled)) < len(filled)


def codes_of_names(columns: list[Host], words: Words) -> Host:
    """(rows, columns) for columns of bytes, in which each cell ends in a zero. Names are met row by row."""
    cells = np.column_stack(columns)
    integers = cells.view(np.uint64).reshape(cells.size, -1)
    distinct, place = _factorised(integers)
    return words.codes(_decoded(distinct))[place].reshape(cells.shape)


def _factorised(cells: Host) -> tuple[Host, Host]:
    """The distinct rows as they first appear, and each row's place among them. It goes by a hash, which it checks."""
    import pandas as pd

    place = pd.factorize(_hashes(cells), size_hint=len(cells) // _CELLS_A_NAME)[0]
    distinct = _one_of_each(cells, place)
    if cells.shape[1] > 1 and not np.array_equal(distinct[place], cells):
        place = pd.factorize(np.unique(cells, axis=0, return_inverse=True)[1].ravel())[0]
        distinct = _one_of_each(cells, place)
    return distinct, place


def _hashes(cells: Host) -> Host:
    """The product is one to one, and spreads names that a hash table would crowd together."""
    first, *later = cells.T
    key = first * _MIXER
    for part in later:
        key ^= key >> np.uint64(32)
        key = (key + part) * _MIXER
    return key.view(np.int64)


def _one_of_each(cells: Host, place: Host) -> Host:
    examples = np.empty(place.max() + 1, int)
    examples[place] = np.arange(len(place))
    return cells[examples]


def _decoded(cells: Host) -> list[str]:
    """All at once, which is several times faster. No cell holds a line end, since each line gave one row."""
    characters = cells.view(np.uint8).copy()
    characters[:, -1] = ord("\n")
    return characters.tobytes().translate(None, b"\0").decode().split("\n")[:-1]
