"""pandas frames as tables."""

import io
import itertools
from typing import Any

import numpy as np

from ... import _kernels
from ..._arrays import Host
from ..._errors import optional
from ..content import NeedsSpelling
from ..source import parsing
from ..table import PLAIN, Row, Table, Words, as_cell

# Larger whole numbers are not all floats, so as ids they need their spelling.
_EXACT = 2**53
# 2**64 over the golden ratio: an odd number whose multiples spread evenly.
_MIXER = np.uint64(0x9E3779B97F4A7C15)
# Unless it is told so, pandas makes its hash table large enough for every cell, which no cache holds.
_CELLS_A_NAME = 16

Piece = list[Any]
"""Some rows of a table, by column. A column is a series, or an array of bytes."""


def table_around(pieces: list[Piece], head: Table, tail: Table) -> Table:
    """These rows, between the lines that come before and after them."""
    starts = np.cumsum([len(head)] + [len(piece[0]) for piece in pieces]).tolist()
    rows, count = slice(starts[0], starts[-1]), starts[-1] - starts[0]
    shape = len(head) + count + len(tail), len(pieces[0])
    codes, values = np.full(shape, PLAIN, np.int32, order="F"), np.zeros(shape, order="F")
    codes[: rows.start], codes[rows.stop :] = head.codes, tail.codes
    named = [j for j, column in enumerate(pieces[0]) if isinstance(column, np.ndarray)]
    for j in sorted(set(range(shape[1])) - set(named)):
        for piece, (start, stop) in zip(pieces, itertools.pairwise(starts), strict=True):
            _fill(codes[start:stop, j], values[start:stop, j], piece[j], head.words)
    if named:
        texts, place = _distinct_bytes(_row_by_row(pieces, named))
        codes[rows, named] = head.words.last_codes(texts).take(place).reshape(count, len(named))
    lines = np.concatenate([head.lines, head.lines[-1] + np.arange(1, count + 1, dtype=np.int32), tail.lines])
    return Table.of_cells(head.words, codes, values, lines)


def _row_by_row(pieces: list[Piece], named: list[int]) -> Host:
    """The cells of these columns, in the order of the file."""
    widest = max((pieces[0][j].dtype for j in named), key=lambda dtype: dtype.itemsize)
    cells = np.empty((sum(len(piece[0]) for piece in pieces), len(named)), widest)
    for place, j in enumerate(named):
        np.concatenate([piece[j] for piece in pieces], out=cells[:, place])
    return cells.ravel()


def _distinct_bytes(cells: Host) -> tuple[list[str], Host]:
    """The distinct cells as text, and each cell's place among them. They are numbered by a hash, which is checked."""
    first, *later = cells.view(np.uint64).reshape(len(cells), -1).T
    later = [part for part in later if part.any()]
    # The product is one to one, and spreads names that a hash table would crowd together.
    key = first * _MIXER
    for part in later:
        key ^= key >> np.uint64(32)
        key = (key + part) * _MIXER
    place, examples = _numbered(key.view(np.int64))
    distinct = cells[examples]
    if later and not np.array_equal(distinct[place].view(np.uint64), cells.view(np.uint64)):
        distinct, place = np.unique(cells, return_inverse=True)
    return list(map(bytes.decode, distinct.tolist())), place


def _numbered(keys: Host) -> tuple[Host, Host]:
    """Each key's number, in the order in which they appear, and a place where each number occurs."""
    import pandas as pd

    if _kernels.cpu is not None:
        numbers, first = np.empty(len(keys), np.int64), np.empty(len(keys), np.int64)
        _kernels.cpu.number(keys, numbers, first)
        return numbers, first[: numbers.max() + 1]
    numbers, distinct = pd.factorize(keys, size_hint=len(keys) // _CELLS_A_NAME)
    examples = np.empty(len(distinct), int)
    examples[numbers] = np.arange(len(keys))
    return numbers, examples


def _fill(codes: Host, values: Host, column: Any, words: Words) -> None:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        values[:] = column.to_numpy()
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
        return table_around([columns], head, Table.of_rows([], words, len(headings))).tidied()
