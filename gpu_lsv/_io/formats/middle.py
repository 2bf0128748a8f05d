"""Has pandas parse the regular middle of a long text, into the very cells that a split by line would give."""

import io
import re
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Host
from .frames import as_integers

# From this version on pandas rounds numbers exactly by default, and deprecates the option for it.
_EXACT_PANDAS = (3, 1)
# A piece of this size stays in a core's cache for all the passes over it.
_CACHED_BYTES = 2**17


class Layout(NamedTuple):
    delimiter: str
    width: int
    decimal: str | None  # without a decimal mark every cell stays text
    as_text: frozenset[int] = frozenset()  # the columns that stay text in any case


def columns_of(lines: bytes, layout: Layout, name_widths: dict[int, int]) -> list[Any] | None:
    """None if pandas objects. The columns in `name_widths` come as arrays of so many bytes a cell, if those suffice."""
    import pandas as pd

    version = tuple(map(int, pd.__version__.split(".")[:2]))
    every_digit: dict[str, Any] = {} if version >= _EXACT_PANDAS else {"float_precision": "round_trip"}
    types: dict[int, Any] = dict.fromkeys(layout.as_text if layout.decimal else range(layout.width), object)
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
            return columns_of(lines, layout._replace(as_text=layout.as_text.union(name_widths)), {})
    if altered := [place for place, column in enumerate(columns) if place not in types and _is_altered(column)]:
        return columns_of(lines, layout._replace(as_text=layout.as_text.union(altered)), name_widths)
    if layout.decimal and not any(sign in lines for sign in f"{layout.decimal}eE".encode()):
        return [column if place in types else as_integers(column) for place, column in enumerate(columns)]
    return columns


def _is_altered(column: Any) -> bool:
    """Whether pandas has made something other than text or numbers of its cells, as it does of TRUE and true."""
    import pandas as pd

    return column.dtype.kind not in "iuf" and pd.api.types.infer_dtype(column) not in ("string", "empty")


def has_odd_integers(lines: bytes, delimiter: str) -> bool:
    """As in the ids 007, +7 and -0, whose values do not give their spelling. The delimiter is one ASCII character."""
    in_a_cell = rb'[^\s"%s]' % re.escape(delimiter.encode())
    decimals = rb"\." if delimiter == "," else rb"[.,]"
    # Each pattern begins with its sign and then looks back, which is many times faster than the other way round.
    signed = {b"+": rb"\+(?<!%s\+)\d" % in_a_cell, b"-": rb"-0(?<!%s-0)(?!%s)" % (in_a_cell, decimals)}
    has_signs = any(sign in lines and re.search(pattern, lines) for sign, pattern in signed.items())
    return has_signs or has_leading_zeros(lines, delimiter)


def has_leading_zeros(lines: bytes, delimiter: str) -> bool:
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
