"""pandas frames as tables."""

import io
from typing import Any

import numpy as np

from ..._arrays import Host
from ..._errors import optional
from ..source import parsing
from ..table import EXACT, PLAIN, REAL, Row, Table, Words, as_cell
from .names import codes_of_names


def table_between(head: Table, columns: list[Any], tail: Table) -> Table:
    """The table whose rows between a head and a tail are these columns: pandas series, or arrays of bytes.

    Integers must have been written in plain digits.
    """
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
    if not _holds_floats_exactly(column):
        place, distinct = column.factorize()
        codes[:] = words.codes([*map(str, distinct.tolist()), ""])[place]  # A blank has the place -1.
        return
    codes[:] = REAL if column.dtype.kind == "f" else PLAIN
    if isinstance(column.dtype, np.dtype) and column.dtype.kind != "f":
        values[:] = column.to_numpy()
    else:
        values[:] = column.to_numpy(float, na_value=np.nan)
        codes[np.isnan(values)] = 0


def _holds_floats_exactly(column: Any) -> bool:
    if column.dtype.kind in "iu" and column.count():
        return bool(column.min() > -EXACT and column.max() < EXACT)
    return bool(column.dtype.kind == "f")


def as_integers(column: Any) -> Any:
    """A series of floats as whole numbers and blanks, if that is all it holds. pandas makes floats of such a column."""
    import pandas as pd

    if column.dtype.kind != "f":
        return column
    values = column.to_numpy(float, na_value=np.nan)
    is_blank = np.isnan(values)
    values = np.where(is_blank, 0, values)
    if not np.all((values == np.floor(values)) & (np.abs(values) < EXACT)):
        return column
    return pd.Series(pd.arrays.IntegerArray(values.astype(np.int64), is_blank))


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
        words, columns = Words(), [as_integers(column) for _, column in frame.items()]
        head = Table.of_rows([Row(1, list(map(as_cell, headings)))], words)
        return table_between(head, columns, Table.of_rows([], words, len(headings))).tidied()
