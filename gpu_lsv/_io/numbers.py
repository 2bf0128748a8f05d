"""Numbers as people write them: decimal commas, digit groups, percentages and fractions."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from .._arrays import Host
from .._errors import InputError

_PLAIN = r"(?:\d(?:[\d.,' \u00a0\u202f’]*\d)?\.?|[.,]\d+)(?:[eEdD][-+−]?\d+)?"
_NUMBER = re.compile(rf"[-+−]?(?:{_PLAIN}\s*(?:%|/\s*{_PLAIN})?|inf|infinity|nan)", re.IGNORECASE)
_WHOLE_FLOAT = re.compile(r"-?\d{1,15}([.,]0*|[.,]\d+[eE]\+[01]\d)")
_LONGEST = 1100  # a double written out in full
_SPACED = re.compile(r"(?<=\d)[' \u00a0\u202f’](?=\d{3}(?!\d))")
_MISSING = frozenset(
    ["na", "n/a", "#n/a", "null", "none", "-", "–", "—", "?", "#div/0!", "#value!", "#ref!", "#num!", "<na>"]
)
_POSSIBLE_VALUE = re.compile(
    r"\n((?:[-+−]?[\d.,](?:[\d.,'’%/ \t\u00a0\u202f]|[eEdD][-+−]?)*+"
    rf"|(?i:[-+−]?(?:inf|infinity|nan)|{'|'.join(map(re.escape, sorted(_MISSING)))})))(?=\n)"
)


def possible_values(cells: Iterable[str]) -> list[str]:
    """All the cells that are numbers or stand for one, and few others. One search is far faster than many."""
    return _POSSIBLE_VALUE.findall("\n".join(["", *cells, ""]))


def is_number(cell: str) -> bool:
    return len(cell) <= _LONGEST and _NUMBER.fullmatch(cell) is not None


def is_whole_float(cell: str) -> bool:
    """A whole number that was saved as a float, such as 1.0 or 1.000e+00."""
    return _WHOLE_FLOAT.fullmatch(cell) is not None and lenient_value(cell).is_integer()


def in_plain_digits(cell: str) -> str:
    return str(int(lenient_value(cell))) if is_whole_float(cell) else cell


def is_value(cell: str) -> bool:
    """A number, or something that stands where one is missing."""
    return not cell or is_number(cell) or is_missing(cell)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def lenient_value(cell: str) -> float:
    """With either decimal mark, and NaN for no number. It serves as evidence only."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def _grouped(mark: str) -> re.Pattern[str]:
    return re.compile(rf"[1-9]\d{{0,2}}(?:{re.escape(mark)}\d{{3}})+")


_GROUPED = {mark: _grouped(mark) for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def parse(cells: Sequence[str], place: Callable[[int], str], decimal: str | None, delimiter: str) -> Host:
    """The cells as floats. One decimal mark holds for the whole file; `place` names a cell by its position."""
    distinct = dict.fromkeys(cells)
    if decimal is None:
        decimal = _decimal_mark(list(distinct), lambda cell: place(cells.index(cell)), delimiter)
    values = {}
    for cell in distinct:
        try:
            values[cell] = float(cell) if decimal == "." and "_" not in cell else _value(cell, decimal)
        except ValueError:
            try:
                values[cell] = _value(cell, decimal)
            except (ValueError, ZeroDivisionError):
                hint = f" with {decimal!r} as the decimal mark (see --decimal)" if _OTHER[decimal] in cell else ""
                raise InputError(
                    f"{place(cells.index(cell)).capitalize()}: {cell[:40]!r} is not a number{hint}. "
                    "Correct it; no transition is written as 0."
                ) from None
    return np.fromiter(map(values.__getitem__, cells), float, len(cells))


def _value(cell: str, decimal: str) -> float:
    if not is_number(cell):
        raise ValueError(cell)
    if "/" in cell:
        top, bottom = cell.split("/")
        return _value(top.strip(), decimal) / _value(bottom.strip(), decimal)
    if cell.endswith("%"):
        return _value(cell[:-1].strip(), decimal) / 100
    text = _SPACED.sub("", cell).replace("−", "-").lower().replace("d", "e")
    whole, mark, rest = text.partition(decimal)
    if _GROUPED[_OTHER[decimal]].fullmatch(whole.lstrip("+-")):
        whole = whole.replace(_OTHER[decimal], "")
    if _OTHER[decimal] in whole + rest:
        raise ValueError(cell)
    return float(whole + "." * len(mark) + rest)


def _decimal_mark(cells: list[str], place: Callable[[str], str], delimiter: str) -> str:
    """The mark that the numbers prove. 1,234 proves nothing, and nor does 1.234 where commas are usual."""
    if delimiter != ";" and not any("," in cell for cell in cells):
        return "."
    numbers = [cell for cell in cells if is_number(cell)]
    marked = [cell for cell in numbers if re.search("[.,]", cell.partition("/")[0])]
    if not marked:
        return "."
    if proved := proved_decimal(marked):
        return proved
    raise InputError(
        f"{place(marked[0]).capitalize()}: {marked[0]!r} may be a decimal or a whole number with its thousands marked. "
        "Name the decimal mark with --decimal . or --decimal ,"
    )


def proved_decimal(numbers: list[str]) -> str | None:
    for cell in numbers:
        digits = cell.strip("+-−% ")
        marks = re.findall("[.,]", digits.partition("/")[0])
        if marks and not _GROUPED[marks[-1]].fullmatch(digits):
            return marks[-1]
        if len(marks) > 1:
            return _OTHER[marks[0]]
    return None
