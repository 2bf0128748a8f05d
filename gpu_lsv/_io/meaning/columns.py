"""The columns of a list, and the evidence that each gives about its role."""

import enum
import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._arrays import Host
from ..._input.trajectories import factorised
from ..content import NeedsSpelling
from ..numbers import is_number, lenient_value
from ..table import NUMBER, PLAIN, WORD, Table, Words, number_text

# Evidence that is cheap to refute is first tried on so many rows.
SAMPLE_ROWS = 2000
_EXACT = 2**53
# Whole numbers that were saved as floats, such as 1.0 or 1.000e+00.
_WHOLE = re.compile(r"-?\d{1,15}([.,]0*|[.,]\d+[eE]\+[01]\d)?")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")
_DATE = re.compile(r"\d{4}-\d\d(-\d\d.*)?|\d\d?[./]\d\d?[./]\d{2,4}( .*)?|\d\d?:\d\d(:\d\d.*)?")
GAPS = frozenset(
    "".join(letters)
    for gap in ("", "na", "nan", "none", "null", "n/a", "#n/a", "<na>")
    for letters in itertools.product(*zip(gap, gap.upper(), strict=True))
)
"""What stands for no state, in any mix of capitals and small letters."""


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


def is_date(text: str) -> bool:
    return _DATE.fullmatch(text) is not None


def is_gap(text: str) -> bool:
    return text in GAPS


def names_of(words: Words, codes: Host, values: Host) -> Names:
    """Cells (m,) as names. If all the numbers among them are whole, 1.0 and 1 are one name."""
    is_plain = codes == PLAIN
    if not is_plain.any():
        used, place = as_they_appear(codes, len(words.texts))
        texts = list(map(words.texts.__getitem__, used.data))  # The buffer yields ints, and needs no list of them.
        canonical = _canonical(texts)
        return Names(texts, place, Order.OF_APPEARANCE) if canonical is texts else _merged(canonical, place)
    spelled = np.flatnonzero(~is_plain)
    used, place = factorised(codes[spelled])
    texts, whole = [words.texts[code] for code in used.tolist()], _whole_numbers(values, spelled, is_plain.argmax())
    if all(map(_INTEGER.fullmatch, texts)):
        whole[spelled] = np.array(list(map(int, texts)), np.int64)[place]
        return _numbered(whole)
    if not all(_WHOLE.fullmatch(text) or is_gap(text) for text in texts) and any("." in text for text in texts):
        raise NeedsSpelling
    numbers = _numbered(whole)
    numbers.codes[spelled] = len(numbers.texts) + place
    return _merged([*numbers.texts, *_canonical(texts)], numbers.codes)


def _numbered(whole: Host) -> Names:
    numbers, found = factorised(whole)
    if max(int(numbers[-1]), -int(numbers[0])) >= _EXACT:
        raise NeedsSpelling
    return Names([f"{number}" for number in numbers.tolist()], found, Order.OF_VALUE)


def as_they_appear(codes: Host, count: int) -> tuple[Host, Host]:
    """The distinct codes, all below `count`, in the order of their first cells, and each cell's place among them."""
    first = np.full(count, len(codes), np.min_scalar_type(len(codes)))
    np.minimum.at(first, codes, np.arange(len(codes), dtype=first.dtype))
    order = np.argsort(first, kind="stable")  # It is nearly sorted already.
    place = np.empty(count, np.int32)
    place[order] = np.arange(count)
    return order[: np.count_nonzero(first < len(codes))], place.take(codes)


def _whole_numbers(values: Host, spelled: Host, any_plain: np.intp) -> Host:
    """The plain cells' values, with one of them in the place of each spelled cell."""
    with np.errstate(invalid="ignore"):
        whole = values.astype(np.int64)
    is_exact = whole == values
    whole[spelled], is_exact[spelled] = whole[any_plain], True
    if not is_exact.all():
        raise NeedsSpelling
    return whole


def _canonical(texts: list[str]) -> list[str]:
    if not all(_WHOLE.fullmatch(text) or is_gap(text) for text in texts):
        return texts
    values = {text: float(text.replace(",", ".")) for text in texts if re.search("[.,]", text)}
    if not all(map(float.is_integer, values.values())):
        return texts
    return [str(int(values[text])) if text in values else text for text in texts]


def _merged(texts: list[str], codes: Host) -> Names:
    distinct: dict[str, int] = {}
    new_code = np.array([distinct.setdefault(text, len(distinct)) for text in texts], np.int32)
    return Names(list(distinct), codes if len(distinct) == len(texts) else new_code[codes])


@dataclass(frozen=True, eq=False)
class Column:
    body: Table
    place: int  # from 0
    heading: str | None  # None if the table has no headings

    def __str__(self) -> str:
        return repr(self.heading[:30]) if self.heading else f"column {self.place + 1}"

    def __len__(self) -> int:
        return len(self.body)

    @cached_property
    def sample(self) -> "Column":
        return self if len(self) <= SAMPLE_ROWS else replace(self, body=self.body.take(slice(SAMPLE_ROWS)))

    @cached_property
    def texts(self) -> list[str]:
        """Of the sample's cells."""
        body, texts = self.sample.body, self.body.words.texts
        cells = zip(body.codes[:, self.place].tolist(), body.values[:, self.place].tolist(), strict=True)
        return [number_text(value) if code == PLAIN else texts[code] for code, value in cells]

    @cached_property
    def distinct(self) -> set[str]:
        """Of the sample, without gaps."""
        return {text for text in _canonical(list(set(self.texts))) if not is_gap(text)}

    @cached_property
    def names(self) -> Names:
        return names_of(self.body.words, self.body.codes[:, self.place], self.body.values[:, self.place])

    @cached_property
    def is_numeric(self) -> bool:
        """By its sample. A few slips do not make it a column of words."""
        counts = np.bincount(self.sample.body.types(np.s_[:, self.place]), minlength=4)
        return bool(counts[NUMBER] > 2 * counts[WORD])

    @cached_property
    def values(self) -> Host:
        """The numbers, read leniently, and NaN for anything else. Dates and labels such as "week 3" have none."""
        codes, texts = self.body.codes[:, self.place], self.body.words.texts
        values, spelled = self.body.values[:, self.place].copy(), np.flatnonzero(codes != PLAIN)
        used, place = factorised(codes[spelled])
        values[spelled] = np.array([lenient_value(texts[code]) for code in used.tolist()])[place]
        return values

    @cached_property
    def is_whole(self) -> bool:
        values = self.sample.values
        odd_rows = np.flatnonzero(values != np.floor(values)).tolist()
        return self.is_numeric and all(is_gap(self.texts[row]) or not is_number(self.texts[row]) for row in odd_rows)

    @property
    def could_name_states(self) -> bool:
        return bool(self.distinct) and (self.is_whole or not self.is_numeric)

    @property
    def never_repeats(self) -> bool:
        return len(self.distinct) == len(self.sample)

    @property
    def variety(self) -> float:
        """The share of the sample's cells that are distinct."""
        return len(self.distinct) / len(self.sample)

    @cached_property
    def rises(self) -> bool:
        """From each row to the next."""
        return self.is_numeric and all(np.all(np.diff(part.values) > 0) for part in (self.sample, self))

    @cached_property
    def counts_rows(self) -> bool:
        """From 0 or from 1."""
        return (
            self.rises
            and self.is_whole
            and self.values[0] in (0, 1)
            and self.values[-1] - self.values[0] == len(self) - 1
        )

    @property
    def counts_again_and_again(self) -> bool:
        """As the index of frames that were joined does."""
        values = self.sample.values
        return self.is_whole and bool(np.all((np.diff(values) == 1) | (values[1:] == 0)) and values.max() > 1)

    @cached_property
    def holds_dates(self) -> bool:
        return bool(self.distinct) and all(map(is_date, self.distinct))

    @cached_property
    def holds_paths(self) -> bool:
        """Cells such as a>b>c, whose parts recur."""
        paths = [text for text in self.texts if ">" in text[1:-1] and "<" not in text]
        parts = [part for path in paths for part in path.split(">")]
        return 2 * len(paths) > len(self.texts) and all(parts) and len(set(parts)) < len(parts)

    def overlap(self, other: "Column") -> float:
        """The share of the distinct values of both samples that are in each."""
        return len(self.distinct & other.distinct) / max(len(self.distinct | other.distinct), 1)

    def first_line(self, flags: Host) -> int:
        return int(self.body.lines[flags.argmax()])
