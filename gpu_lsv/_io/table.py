"""A table of typed cells. Every format that holds rows and columns is brought into this one form."""

import itertools
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Host
from .._core.nodes import ranges
from .._errors import InputError, warn
from .._input.trajectories import factorised
from .numbers import is_missing, is_number, parse, possible_values

# The types of cell. MISSING is a mark that stands for a number, such as NA.
BLANK = 0
NUMBER = 1
MISSING = 2
WORD = 3
_UNTYPED = 4
PLAIN = -1
"""The code of a whole number in plain digits. Its value gives its spelling."""
REAL = -2
"""The code of any other number whose spelling was not kept. It cannot serve as a name."""
EXACT = 2**53
"""Larger whole numbers are not all floats, so they keep their spelling."""
_INVISIBLE = " \t\u00a0\u200b\u202f\u3000\x0c"
# A ragged table is stored no wider than makes it so many times as large as its cells.
_MOST_PADDING = 8
_SMALL_TABLE = 100_000


class Row(NamedTuple):
    line: int
    cells: list[str]


class Words:
    """The distinct texts of a table's cells. Code 0 is the blank."""

    def __init__(self) -> None:
        self._codes = {"": 0}

    def codes(self, cells: Iterable[str]) -> Host:
        known = self._codes
        return np.array([known.setdefault(text, len(known)) for text in _trimmed(cells)], np.int32)

    @cached_property
    def texts(self) -> list[str]:
        """By code. It is read only when all the cells are in."""
        return list(self._codes)

    def types(self, codes: Host) -> Host:
        """Of these cells. A text is looked at only when it is asked about: a large graph's names seldom are."""
        types = self._types[codes]
        new = factorised(codes[types == _UNTYPED])[0].tolist()
        if not new:
            return types
        self._types[new] = WORD
        for text in possible_values(map(self.texts.__getitem__, new)):
            if text in self._codes:
                self._types[self._codes[text]] = NUMBER if is_number(text) else MISSING if is_missing(text) else WORD
        return self._types[codes]

    def known(self, texts: Iterable[str]) -> list[int]:
        """The codes of those texts that some cell has."""
        return [self._codes[text] for text in texts if text in self._codes]

    @cached_property
    def _types(self) -> Host:
        """By code, with two more entries at the end for REAL and PLAIN."""
        types = np.full(len(self.texts) + 2, _UNTYPED, np.int8)
        types[0], types[[REAL, PLAIN]] = BLANK, NUMBER
        return types


def _trimmed(cells: Iterable[str]) -> list[str]:
    """Spreadsheets are told to keep a cell as text by ="007"."""
    texts = list(cells)
    all_text = "".join(texts)
    if any(space in all_text for space in _INVISIBLE):
        texts = [text.strip(_INVISIBLE) for text in texts]
    if '="' not in all_text:
        return texts
    return [text[2:-1] if text.startswith('="') and text.endswith('"') else text for text in texts]


@dataclass(frozen=True)
class Table:
    words: Words
    codes: Host  # (rows, width)
    values: Host  # (rows, width), of the PLAIN and REAL cells
    lines: Host  # (rows,) where each row is in the file
    lengths: Host  # (rows,) without the blanks at the end
    overflow: dict[int, Host] = field(default_factory=dict)  # by line: the codes that a long row has beyond the width
    delimiter: str = "\t"
    gaps: Host = field(default_factory=lambda: np.zeros(0, int))  # the lines that are empty
    joins: Host = field(default_factory=lambda: np.zeros(0, int))  # the lines at which another file begins
    comment: Row | None = None  # the one just above the first row, without its sign

    @classmethod
    def of_rows(cls, rows: Sequence[Row], words: Words, width: int | None = None) -> "Table":
        lengths = np.array([len(row.cells) for row in rows], np.int32)
        flat = words.codes(itertools.chain.from_iterable(row.cells for row in rows))
        if width is None:
            affordable = (_MOST_PADDING * len(flat) + _SMALL_TABLE) // max(len(rows), 1)
            width = max(1, min(int(lengths.max(initial=1)), affordable))
        starts = np.cumsum(lengths) - lengths
        codes = np.zeros((len(rows), width), np.int32)
        codes[np.arange(width) < lengths[:, None]] = flat[ranges(starts, np.minimum(lengths, width))]
        table = cls.of_cells(
            words, codes, np.broadcast_to(0.0, codes.shape), np.array([row.line for row in rows], np.int32)
        )
        for i in np.flatnonzero(lengths > width).tolist():
            if (rest := np.trim_zeros(flat[starts[i] + width : starts[i] + lengths[i]], "b")).size:
                table.overflow[rows[i].line], table.lengths[i] = rest, width + len(rest)
        return table

    @classmethod
    def of_cells(cls, words: Words, codes: Host, values: Host, lines: Host) -> "Table":
        lengths = np.full(len(codes), codes.shape[1], np.int32)
        short = np.flatnonzero(codes[:, -1] == 0)
        filled = codes[short] != 0
        lengths[short] = np.where(filled.any(axis=1), codes.shape[1] - filled[:, ::-1].argmax(axis=1), 0)
        return cls(words, codes, values, lines, lengths)

    @classmethod
    def of_values(cls, rows: Iterable[Iterable[object]]) -> "Table":
        """From Python's values, with None for a blank."""
        texts = [Row(line, [as_cell(value) for value in row]) for line, row in enumerate(rows, 1)]
        return cls.of_rows(texts, Words()).tidied()

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def parts(self) -> Host:
        """For each row, which of the joined files it is from."""
        return np.searchsorted(self.joins, self.lines) if self.joins.size else np.zeros(len(self), np.int8)

    def take(self, rows: slice | Host) -> "Table":
        return replace(
            self, codes=self.codes[rows], values=self.values[rows], lines=self.lines[rows], lengths=self.lengths[rows]
        )

    def with_columns(self, columns: slice | list[int]) -> "Table":
        part = Table.of_cells(self.words, self.codes[:, columns], self.values[:, columns], self.lines)
        return replace(self, codes=part.codes, values=part.values, lengths=part.lengths)

    def cell(self, row: int, column: int) -> str:
        code = self.codes[row, column] if column < self.codes.shape[1] else 0
        return number_text(self.values[row, column]) if code < 0 else self.words.texts[code]

    def cells(self, row: int, most: int = sys.maxsize) -> list[str]:
        return [self.cell(row, j) for j in range(min(self.lengths[row], self.codes.shape[1], most))]

    def types(self, where: Any) -> Host:
        return self.words.types(self.codes[where])

    def usual_width(self) -> int:
        """The commonest length of a row, and of two such the longer."""
        if self.lengths.min() == self.lengths.max():
            return int(self.lengths[0])
        counts = np.bincount(self.lengths)
        return len(counts) - 1 - int(counts[::-1].argmax())

    def numbers(self, columns: slice, decimal: str | None) -> Host:
        """These columns as floats, with 0 for a blank. A cell that is no number is an error."""
        codes, first = self.codes[:, columns], columns.start
        values = np.array(self.values[:, columns], order="K")
        row, column = np.divmod(np.flatnonzero(codes >= 0), max(codes.shape[1], 1))
        used, first_use, place = np.unique(codes[row, column], return_index=True, return_inverse=True)

        def where(i: int) -> str:
            return f"line {self.lines[row[first_use[i]]]}, column {first + column[first_use[i]] + 1}"

        texts = [self.words.texts[code] or "0" for code in used.tolist()]
        values[row, column] = parse(texts, where, decimal, self.delimiter)[place]
        return values

    def tidied(self) -> "Table":
        """Without empty rows, and without an empty margin on the left."""
        is_empty = self.lengths == 0
        # Usually only the end is empty, and then nothing need be copied.
        count = len(self) - int(is_empty.sum())
        table = replace(self.take(~is_empty if is_empty[:count].any() else slice(count)), gaps=self.lines[is_empty])
        if not len(table):
            raise InputError("It holds no data.")
        margin = table._margin()
        return table if margin == 0 or table.overflow else table._without_margin(margin)

    def _margin(self) -> int:
        """How many columns on the left are empty, but for a title."""
        last = self.take(slice(-1000, None))
        indents = (last.codes != 0).argmax(axis=1)
        is_wide = last.lengths - indents > 1
        margin = int(indents[is_wide].min() if is_wide.any() else indents.min() if indents[0] else indents[-1])
        if margin == 0:
            return 0
        # An earlier row that reaches the right edge is no title. It shows a column that is empty further down.
        in_margin = self.codes[self.lengths >= self.usual_width(), :margin].any(axis=0)
        return int(in_margin.argmax()) if in_margin.any() else margin

    def _without_margin(self, margin: int) -> "Table":
        codes, values = self.codes.copy(), self.values.copy()
        for row in np.flatnonzero(codes[:, :margin].any(axis=1)):
            shift = margin - (codes[row] != 0).argmax()
            codes[row], values[row] = np.roll(codes[row], shift), np.roll(values[row], shift)
        return replace(self, codes=codes, values=values).with_columns(slice(margin, None))


def as_cell(value: object) -> str:
    return "" if value is None else unicodedata.normalize("NFC", str(value))


def number_text(value: float) -> str:
    return str(int(value)) if float(value).is_integer() else repr(float(value))


def skipped(table: Table, start: int, stop: int) -> Table:
    """Rows `start` to `stop`, with a word about any row left out that has as many numbers as text."""
    for row in [*range(start), *range(stop, len(table))]:
        filled = [cell for cell in table.cells(row, 100) if cell]
        if 2 * sum(map(is_number, filled)) >= len(filled):
            warn(f"Line {table.lines[row]} does not fit the table and was skipped: {' '.join(filled)[:60]!r}.")
    return table.take(slice(start, stop))
