"""pandas frames as tables."""

import io
from typing import Any

import numpy as np

from ..._arrays import Host
from ..._errors import optional
from ..content import NeedsSpelling
from ..source import parsing
from ..table import PLAIN, Row, Table, Words, as_cell

# Larger whole numbers are not all floats, so as ids they need their spelling.
_EXACT = 2**53


def table_around(frame: Any, head: Table, tail: Table) -> Table:
    """The frame's rows, between the lines that come before and after it."""
    rows = slice(len(head), len(head) + len(frame))
    shape = len(head) + len(frame) + len(tail), frame.shape[1]
    codes, values = np.full(shape, PLAIN, np.int32, order="F"), np.zeros(shape, order="F")
    codes[: rows.start], codes[rows.stop :] = head.codes, tail.codes
    for j, (_, column) in enumerate(frame.items()):
        _fill(codes[rows, j], values[rows, j], column, head.words)
    lines = np.concatenate([head.lines, head.lines[-1] + np.arange(1, len(frame) + 1, dtype=np.int32), tail.lines])
    return Table.of_cells(head.words, codes, values, lines)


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
        words = Words()
        head = Table.of_rows([Row(1, list(map(as_cell, headings)))], words)
        return table_around(frame, head, Table.of_rows([], words, len(headings))).tidied()
