"""Cells as the names of states."""

import enum
import itertools
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._arrays import Host
from ..._input.trajectories import factorised
from ..content import NeedsSpelling
from ..numbers import in_plain_digits, is_whole_float
from ..table import PLAIN, REAL, Words

_DIGITS = re.compile(r"-?\d+")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")
GAPS = frozenset(
    "".join(letters)
    for gap in ("", "na", "nan", "none", "null", "n/a", "#n/a", "<na>")
    for letters in itertools.product(*zip(gap, gap.upper(), strict=True))
) | {"\\N"}
"""What stands for no state, in any mix of capitals and small letters. Databases write \\N."""


class Order(enum.Enum):
    UNKNOWN = enum.auto()
    OF_APPEARANCE = enum.auto()
    OF_VALUE = enum.auto()  # They are all whole numbers.


class Names(NamedTuple):
    texts: list[str]  # distinct
    codes: Host  # into them, for each cell
    order: Order = Order.UNKNOWN  # of the texts

    def where(self, is_wanted: Callable[[str], bool]) -> Host:
        return np.array([is_wanted(text) for text in self.texts], bool)[self.codes]


def is_gap(text: str) -> bool:
    return text in GAPS


def names_of(words: Words, codes: Host, values: Host) -> Names:
    """Cells (m,) as names. If they are all whole numbers, 1.0 and 1 are one name. Otherwise the spelling counts."""
    least = codes.min(initial=0)
    if least == REAL:
        raise NeedsSpelling
    if least != PLAIN:
        used, place = as_they_appear(codes, len(words.texts))
        texts = list(map(words.texts.__getitem__, used.data))  # The buffer yields ints, and needs no list of them.
        canonical = _canonical(texts)
        return Names(texts, place, Order.OF_APPEARANCE) if canonical is texts else _merged(canonical, place)
    spelled = np.flatnonzero(codes != PLAIN)
    used, place = factorised(codes[spelled])
    texts = _canonical([words.texts[code] for code in used.tolist()])
    with np.errstate(invalid="ignore"):  # A blank's value may be NaN.
        whole = values.astype(np.int64)
    if all(map(_INTEGER.fullmatch, texts)):
        whole[spelled] = np.array(list(map(int, texts)), np.int64)[place]
        return _numbered(whole)
    whole[spelled] = whole[codes.argmin()]
    numbers = _numbered(whole)
    numbers.codes[spelled] = len(numbers.texts) + place
    return _merged([*numbers.texts, *texts], numbers.codes)


def _numbered(whole: Host) -> Names:
    numbers, found = factorised(whole)
    return Names([f"{number}" for number in numbers.tolist()], found, Order.OF_VALUE)


def as_they_appear(codes: Host, count: int) -> tuple[Host, Host]:
    """The distinct codes, all below `count`, in the order of their first cells, and each cell's place among them."""
    first = np.full(count, len(codes), np.min_scalar_type(len(codes)))
    np.minimum.at(first, codes, np.arange(len(codes), dtype=first.dtype))
    order = np.argsort(first, kind="stable")  # It is nearly sorted already.
    place = np.empty(count, np.int32)
    place[order] = np.arange(count)
    return order[: np.count_nonzero(first < len(codes))], place.take(codes)


def _canonical(texts: list[str]) -> list[str]:
    if all(_DIGITS.fullmatch(text) or is_whole_float(text) or is_gap(text) for text in texts):
        return list(map(in_plain_digits, texts))
    return texts


def _merged(texts: list[str], codes: Host) -> Names:
    distinct: dict[str, int] = {}
    new_code = np.array([distinct.setdefault(text, len(distinct)) for text in texts], np.int32)
    return Names(list(distinct), codes if len(distinct) == len(texts) else new_code[codes])
