"""Has pandas parse the regular middle of a long text, into the very cells that a split by line would give."""

import io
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
    text = np.frombuffer(b"\n" + lines + b"\n", np.uint8)
    has_signs = b"+" in lines or b"-" in lines
    pieces = (text[start : start + _CACHED_BYTES + 3] for start in range(0, len(text), _CACHED_BYTES))
    return any(_begins_oddly(piece, delimiter, has_signs) for piece in pieces)


def _begins_oddly(piece: Host, delimiter: str, has_signs: bool) -> bool:
    before, first, second, third = piece[:-3], piece[1:-2], piece[2:-1], piece[3:]
    is_odd = first == ord("0")
    if has_signs:
        has_decimals = (third == ord(".")) | ((third == ord(",")) & (delimiter != ","))
        is_odd |= (first == ord("+")) | ((first == ord("-")) & (second == ord("0")) & ~has_decimals)
    begins_a_cell = (before <= ord('"')) | (before == ord(delimiter))  # White space comes before the quote.
    return bool(np.any(is_odd & begins_a_cell & _is_digit(second)))


def _is_digit(characters: Host) -> Host:
    """A smaller byte wraps round to a large one."""
    return characters - ord("0") < 10
