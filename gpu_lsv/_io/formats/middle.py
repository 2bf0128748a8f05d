"""Has pandas parse the regular middle of a long text, in pieces and on several threads."""

import io
import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from ..._memory import allowed_cores
from ..table import Table
from .frames import Filling, Piece

# From this version on pandas rounds numbers exactly by default, and deprecates the option for it.
_EXACT_PANDAS = (3, 1)
# pandas pays for each column of each piece, so a piece is measured in lines, and a matrix stays whole.
_LINES_A_PIECE = 100_000
# Parsing is less than half of the work, so further threads would gain little.
_MOST_THREADS = 8


class NameTooLong(Exception):
    """A cell filled the bytes that were allowed for it, and may have been cut short."""


class Layout(NamedTuple):
    delimiter: str
    width: int
    decimal: str | None  # without a decimal mark every cell stays text
    has_spaces: bool


def parsed(text: bytes, middle: range, layout: Layout, filling: Filling) -> Table | None:
    """None if pandas objects. Each piece is filled in while the later ones are parsed."""
    import pandas as pd

    def read(span: slice) -> Piece:
        return _read(text[span], layout, filling.name_widths)

    spans = _spans(text, middle, filling.row_count)
    # The filters are shared by all threads, so they are set out here.
    with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        try:
            with ThreadPoolExecutor(min(len(spans), allowed_cores(), _MOST_THREADS)) as pool:
                for piece in pool.map(read, spans):
                    filling.add(piece)
        except (ValueError, pd.errors.ParserWarning):
            return None
    return filling.table() if filling.is_full else None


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
            raise NameTooLong
    return columns
