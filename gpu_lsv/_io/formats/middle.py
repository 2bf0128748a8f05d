"""Has pandas parse the regular middle of a long text, in pieces and on several threads."""

import io
import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from ..._memory import allowed_cores
from ..numbers import is_value
from ..table import Row
from .frames import Piece

# From this version on pandas rounds numbers exactly by default, and deprecates the option for it.
_EXACT_PANDAS = (3, 1)
# Names are read as bytes of a fixed width, which are far cheaper to number than strings. The width is a
# multiple of a word, and leaves so much room beyond the longest name at the ends of the file.
_WORD_BYTES = 8
_SPARE_BYTES = 2
_LONGEST_NAME = 48
# pandas pays for each column of each piece, so a piece is measured in lines, and a matrix stays whole.
_LINES_A_PIECE = 100_000
# Parsing is less than half of the work, so further threads would gain little.
_MOST_THREADS = 8


class _NameTooLong(Exception):
    pass


class Layout(NamedTuple):
    delimiter: str
    width: int
    decimal: str | None  # without a decimal mark every cell stays text
    has_spaces: bool


def name_widths(rows: list[Row], width: int) -> dict[int, int]:
    """For each column that holds mostly short words in these rows, how many bytes to allow a cell."""
    full = [row.cells for row in rows if len(row.cells) == width]
    widths = {}
    for place, cells in enumerate(zip(*full, strict=True)):
        if is_value(cells[len(cells) // 2].strip()) or is_value(cells[-1].strip()):
            continue
        longest = max(len(cell.encode()) for cell in cells[len(cells) > 1 :])  # The first may be a heading.
        if longest + _SPARE_BYTES <= _LONGEST_NAME:
            widths[place] = -(-(longest + _SPARE_BYTES) // _WORD_BYTES) * _WORD_BYTES
    return widths


def parsed(text: bytes, middle: range, line_count: int, layout: Layout, widths: dict[int, int]) -> list[Piece] | None:
    """None if pandas objects. The columns in `widths` hold bytes, unless a name is too long for that."""
    import pandas as pd

    def read(span: slice) -> Piece:
        return _read(text[span], layout, widths)

    spans = _spans(text, middle, line_count)
    # The filters are shared by all threads, so they are set out here.
    with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        try:
            with ThreadPoolExecutor(min(len(spans), allowed_cores(), _MOST_THREADS)) as pool:
                pieces = list(pool.map(read, spans))
        except (ValueError, pd.errors.ParserWarning):
            return None
        except _NameTooLong:
            return parsed(text, middle, line_count, layout, {})
    return pieces if sum(len(piece[0]) for piece in pieces) == line_count else None


def _spans(text: bytes, middle: range, line_count: int) -> list[slice]:
    """Of whole lines, and about equally long."""
    piece_count = max(line_count // _LINES_A_PIECE, 1)
    least_bytes = math.ceil(len(middle) / piece_count)
    spans, start = [], middle.start
    while start < middle.stop:
        last_byte = min(start + least_bytes, middle.stop) - 1
        stop = text.index(b"\n", last_byte) + 1
        spans.append(slice(start, stop))
        start = stop
    return spans


def _read(lines: bytes, layout: Layout, widths: dict[int, int]) -> Piece:
    import pandas as pd

    version = tuple(map(int, pd.__version__.split(".")[:2]))
    every_digit: dict[str, Any] = {} if version >= _EXACT_PANDAS else {"float_precision": "round_trip"}
    types: dict[int, Any] = {} if layout.decimal else dict.fromkeys(range(layout.width), object)
    types |= {place: np.dtype(f"S{size}") for place, size in widths.items()}
    frame = pd.read_csv(
        io.BytesIO(lines),
        sep=r"\s+" if layout.delimiter == " " else layout.delimiter,
        names=range(layout.width),
        index_col=False,
        dtype=types or None,
        decimal=layout.decimal or ".",
        keep_default_na=False,
        na_values=[""],
        skip_blank_lines=False,
        skipinitialspace=layout.has_spaces and layout.delimiter != "\t",  # It halves the parser's speed.
        **every_digit,
    )
    columns = [column for _, column in frame.items()]
    for place, size in widths.items():
        columns[place] = np.ascontiguousarray(columns[place].to_numpy(), f"S{size}")
        if columns[place].view(np.uint8)[size - 1 :: size].any():
            raise _NameTooLong
    return columns
