"""pandas frames as tables."""

import io
from typing import Any

import numpy as np

from ..._arrays import Host
from ..._errors import optional
from ..content import NeedsSpelling
from ..source import parsing
from ..table import PLAIN, Row, Table, Words, as_cell
from .names import NameColumns

# Larger whole numbers are not all floats, so as ids they need their spelling.
_EXACT = 2**53

Piece = list[Any]
"""Some rows of a table, by column. A column is a series, or an array of bytes."""


class Filling:
    """A table whose `row_count` rows between a head and a tail come in pieces. No piece is kept.

    The columns in `name_widths` come as bytes of that width.
    """

    def __init__(self, head: Table, row_count: int, tail: Table, name_widths: dict[int, int]) -> None:
        self.name_widths, self.row_count, self._words = name_widths, row_count, head.words
        self._names = NameColumns(name_widths, row_count, head.words) if name_widths else None
        self._rows, self._next_row = slice(len(head), len(head) + row_count), len(head)
        shape = len(head) + row_count + len(tail), head.codes.shape[1]
        self._codes, self._values = np.empty(shape, np.int32, order="F"), np.zeros(shape, order="F")
        self._codes[: self._rows.start], self._codes[self._rows.stop :] = head.codes, tail.codes
        last_of_head = int(head.lines[-1])
        self._lines = np.arange(last_of_head + 1 - len(head), last_of_head + 1 + row_count + len(tail), dtype=np.int32)
        self._lines[: self._rows.start], self._lines[self._rows.stop :] = head.lines, tail.lines

    @property
    def is_full(self) -> bool:
        return self._next_row == self._rows.stop

    def add(self, piece: Piece) -> None:
        rows = slice(self._next_row, self._next_row + len(piece[0]))
        for j, column in enumerate(piece):
            if j not in self.name_widths:
                _fill(self._codes[rows, j], self._values[rows, j], column, self._words)
        if self._names is not None:
            self._names.add(piece)
        self._next_row = rows.stop

    def table(self) -> Table:
        if self._names is not None:
            self._codes[self._rows, list(self.name_widths)] = self._names.codes()
        return Table.of_cells(self._words, self._codes, self._values, self._lines)


def _fill(codes: Host, values: Host, column: Any, words: Words) -> None:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        codes[:], values[:] = PLAIN, column.to_numpy()
        if column.dtype.kind == "f":
            codes[np.isnan(values)] = 0
        return
    place, distinct = column.factorize()
    distinct = distinct.tolist()
    if any(isinstance(each, bool) for each in distinct):
        raise NeedsSpelling
    # A long column is parsed in pieces, and those without a word come as numbers. The last entry is for a blank.
    is_plain = np.array(
        [isinstance(each, float) or (isinstance(each, int) and abs(each) < _EXACT) for each in distinct] + [False]
    )
    texts = ["" if plain else str(each) for each, plain in zip(distinct, is_plain, strict=False)]
    codes[:] = np.where(is_plain, PLAIN, words.codes([*texts, ""]))[place]
    if is_plain.any():
        values[:] = np.array([each if plain else 0 for each, plain in zip([*distinct, 0], is_plain, strict=True)])[
            place
        ]


def read_parquet(data: bytes, keep_spelling: bool) -> Table:
    """Also Arrow's own files. An index other than the default one becomes the first column."""
    import pandas as pd

    optional("pyarrow", "parquet")
    with parsing("Parquet or Arrow"):
        frame = (pd.read_parquet if data.startswith(b"PAR1") else pd.read_feather)(io.BytesIO(data))
        headings = list(frame.columns)
        if not isinstance(frame.index, pd.RangeIndex):
            headings = [*frame.index.names, *headings]
            frame = (
                frame.set_axis(range(frame.shape[1]), axis=1)
                .rename_axis([f"{j}" for j in range(frame.index.nlevels)])
                .reset_index()
            )
        if keep_spelling:
            frame = frame.astype("string")
        words, columns = Words(), [column for _, column in frame.items()]
        head = Table.of_rows([Row(1, list(map(as_cell, headings)))], words)
        filling = Filling(head, len(frame), Table.of_rows([], words, len(headings)), {})
        filling.add(columns)
        return filling.table().tidied()
