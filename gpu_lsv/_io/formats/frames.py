"""pandas frames as tables."""

import io
from typing import Any

import numpy as np

from ..._arrays import Host
from ..._errors import optional
from ..content import NeedsSpelling
from ..source import parsing
from ..table import PLAIN, Row, Table, Words, as_cell
from .names import codes_of_names

# Larger whole numbers are not all floats, so as ids they need their spelling.
_EXACT = 2**53


def table_between(head: Table, columns: list[Any], tail: Table) -> Table:
    """The table whose rows between a head and a tail are these columns: pandas series, or arrays of bytes."""
    rows = slice(len(head), len(head) + len(columns[0]))
    shape = rows.stop + len(tail), len(columns)
    codes, values = np.empty(shape, np.int32, order="F"), np.zeros(shape, order="F")
    codes[: rows.start], codes[rows.stop :] = head.codes, tail.codes
    of_names = [j for j, column in enumerate(columns) if isinstance(column, np.ndarray)]
    for j, column in enumerate(columns):
        if j not in of_names:
            _fill(codes[rows, j], values[rows, j], column, head.words)
    if of_names:
        codes[rows, of_names] = codes_of_names([columns[j] for j in of_names], head.words)
    middle_lines = head.lines[-1] + np.arange(1, len(columns[0]) + 1, dtype=np.int32)
    return Table.of_cells(head.words, codes, values, np.concatenate([head.lines, middle_lines, tail.lines]))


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
    # A column of objects may hold numbers too. The last entry is for a blank.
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
        return table_between(head, columns, Table.of_rows([], words, len(headings))).tidied()
