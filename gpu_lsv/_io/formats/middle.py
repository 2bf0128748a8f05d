"""Has pandas parse the regular middle of a long text."""

import io
import warnings
from typing import Any, NamedTuple

import numpy as np

from ..numbers import is_value
from ..table import Row

# From this version on pandas rounds numbers exactly by default, and deprecates the option for it.
_EXACT_PANDAS = (3, 1)
# Names are read as bytes of a fixed width, which are far cheaper to number than strings. The width is a
# multiple of a word, and leaves so much room beyond the longest name at the ends of the file.
_WORD_BYTES = 8
_SPARE_BYTES = 2
_LONGEST_NAME = 48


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


def parsed(middle: memoryview, layout: Layout, widths: dict[int, int]) -> list[Any] | None:
    """The columns, or None if pandas objects. Those in `widths` hold bytes, unless a name is too long for that."""
    frame = _read(middle, layout, widths)
    if frame is None:
        return None
    columns = [column for _, column in frame.items()]
    for place, size in widths.items():
        columns[place] = np.ascontiguousarray(columns[place].to_numpy(), f"S{size}")
        if columns[place].view(np.uint8)[size - 1 :: size].any():
            return parsed(middle, layout, {})
    return columns


def _read(middle: memoryview, layout: Layout, widths: dict[int, int]) -> Any:
    import pandas as pd

    version = tuple(map(int, pd.__version__.split(".")[:2]))
    every_digit: dict[str, Any] = {} if version >= _EXACT_PANDAS else {"float_precision": "round_trip"}
    types: dict[int, Any] = {} if layout.decimal else dict.fromkeys(range(layout.width), object)
    types |= {place: f"S{size}" for place, size in widths.items()}
    with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        try:
            return pd.read_csv(
                io.BytesIO(middle),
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
        except (ValueError, pd.errors.ParserWarning):
            return None
