"""Has pandas parse the regular middle of a long text."""

import io
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Host

# From this version on pandas rounds numbers exactly by default, and deprecates the option for it.
_EXACT_PANDAS = (3, 1)
# A piece of this size stays in a core's cache for all the passes over it.
_CACHED_BYTES = 2**17


class Layout(NamedTuple):
    delimiter: str
    width: int
    decimal: str | None  # without a decimal mark every cell stays text


def columns_of(lines: bytes, layout: Layout, name_widths: dict[int, int]) -> list[Any] | None:
    """None if pandas objects. The columns in `name_widths` come as arrays of so many bytes a cell, if those suffice."""
    import pandas as pd

    version = tuple(map(int, pd.__version__.split(".")[:2]))
    every_digit: dict[str, Any] = {} if version >= _EXACT_PANDAS else {"float_precision": "round_trip"}
    types: dict[int, Any] = {} if layout.decimal else dict.fromkeys(range(layout.width), object)
    types |= {place: np.dtype(f"S{size}") for place, size in name_widths.items()}
    try:
        frame = pd.read_csv(
            io.BytesIO(lines),
            sep=r"\s+" if layout.delimiter == " " else layout.delimiter,
            names=range(layout.width),
            dtype=types or None,
            decimal=layout.decimal or ".",
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            skipinitialspace=b" " in lines and layout.delimiter != "\t",  # It halves the parser's speed.
            low_memory=False,  # A column has one type from top to bottom.
            **every_digit,
        )
    except ValueError:
        return None
    columns = [column for _, column in frame.items()]
    for place, size in name_widths.items():
        columns[place] = np.ascontiguousarray(columns[place].to_numpy(), f"S{size}")
        if columns[place].view(np.uint8)[size - 1 :: size].any():  # A name may have been cut short.
            return columns_of(lines, layout, {})
    return columns


def has_leading_zeros(lines: bytes, delimiter: str) -> bool:
    """As in the id 007, which is not the id 7. The delimiter is one ASCII character."""
    text, separators = np.frombuffer(b"\n" + lines, np.uint8), set(f'{delimiter}\n\t "'.encode())
    for start in range(0, len(text), _CACHED_BYTES):
        piece = text[start : start + _CACHED_BYTES + 2]
        is_digit = _is_digit(piece)
        before = piece[:-2][(piece[1:-1] == ord("0")) & is_digit[2:] & ~is_digit[:-2]]
        if separators & set(before.tobytes()):
            return True
    return False


def _is_digit(characters: Host) -> Host:
    """A smaller byte wraps round to a large one."""
    return characters - ord("0") < 10
