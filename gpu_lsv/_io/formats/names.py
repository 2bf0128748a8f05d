"""Columns of names, read as bytes of a fixed width. Those are far cheaper to number than strings."""

import math

import numpy as np

from ..._arrays import Host
from ..numbers import is_value
from ..table import Row, Words
from .numbering import numbering

# The width is a multiple of a word, and leaves so much room beyond the longest name at the ends of the file.
_WORD_BYTES = 8
_SPARE_BYTES = 2
_LONGEST_NAME = 48
_NEVER_IN_UTF8 = b"\xff"


def name_widths(rows: list[Row], width: int) -> dict[int, int]:
    """For each column that holds mostly short words in these rows, how many bytes to allow a cell."""
    full = [row.cells for row in rows if len(row.cells) == width]
    widths = {}
    for place, cells in enumerate(zip(*full, strict=True)):
        if is_value(cells[len(cells) // 2].strip()) or is_value(cells[-1].strip()):
            continue
        longest = max(len(cell.encode()) for cell in cells[len(cells) > 1 :])  # The first may be a heading.
        if longest + _SPARE_BYTES <= _LONGEST_NAME:
            widths[place] = math.ceil((longest + _SPARE_BYTES) / _WORD_BYTES) * _WORD_BYTES
    return widths


class NameColumns:
    """Gives codes to the cells of these columns, piece by piece. Each cell must end in a zero byte.

    The texts that `words` has at the start are numbered first, so that the numbers are its codes.
    """

    def __init__(self, widths: dict[int, int], row_count: int, words: Words) -> None:
        self.widths, self._words, self._known = widths, words, words.so_far
        self._width = max(widths.values())
        self._numbering = numbering(len(self._known) + row_count * len(widths), self._width // _WORD_BYTES)
        self._add(np.array([self._as_cell(text, code) for code, text in enumerate(self._known)], f"S{self._width}"))

    def add(self, columns: list[Host]) -> None:
        """All the columns of the next rows. Names are met in the order of the file."""
        cells = np.empty((len(columns[0]), len(self.widths)), f"S{self._width}")
        for j, place in enumerate(self.widths):
            cells[:, j] = columns[place]
        self._add(cells)

    def codes(self) -> Host:
        """(rows, columns). No cell may be filed in `words` after this."""
        distinct, numbers = self._numbering.finish()
        known = len(self._known)
        new, codes = _decoded(distinct[known:]), numbers[known:]
        if not self._words.end_with(new, first_code=known):
            codes = np.concatenate([np.arange(known), self._words.codes(new)])[codes]
        return codes.reshape(-1, len(self.widths))

    def _add(self, cells: Host) -> None:
        self._numbering.add(cells.view(np.uint64).reshape(-1, self._width // _WORD_BYTES))

    def _as_cell(self, text: str, code: int) -> bytes:
        """A text that is too long for a cell gets a stand-in, which is unlike all other cells."""
        spelled = text.encode()
        return spelled if len(spelled) < self._width else _NEVER_IN_UTF8 + code.to_bytes(4)


def _decoded(cells: Host) -> list[str]:
    """All at once, which is several times faster. No cell holds a line end, since each line gave one row."""
    characters = cells.view(np.uint8).copy()
    characters[:, -1] = ord("\n")
    return characters.tobytes().translate(None, b"\0").decode().split("\n")[:-1]
