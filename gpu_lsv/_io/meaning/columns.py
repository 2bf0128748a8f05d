"""The columns of a list, and the evidence that each gives about its role. All of it comes from every row."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._arrays import Host
from ..._input.trajectories import factorised
from ..numbers import lenient_value
from ..table import EXACT, NUMBER, WORD, Table
from .dates import could_be_code, days_of_codes, days_of_texts, is_date
from .hints import hinted_role
from .names import GAPS, Names, names_of

# A word's key is its code times this, which is beyond any number that a table holds.
_WORD_KEY = 2.0**900
_GAP_KEY = -np.inf
# What must hold in every row is first tried on so many. That saves time, and never changes the answer.
FIRST_ROWS = 1000


class Levels(NamedTuple):
    """A column's distinct cells. Numbers go by their values, so it does not matter whether their spelling was kept."""

    keys: Host  # in ascending order; alike in all the columns of a table
    codes: Host  # into them, for each row


class _Spelled(NamedTuple):
    """The cells of a column that are kept as text."""

    rows: Host
    used: Host  # their distinct codes
    place: Host  # of each among those


@dataclass(frozen=True, eq=False)
class Column:
    body: Table
    place: int  # from 0
    heading: str | None  # None if the table has no headings

    def __str__(self) -> str:
        return repr(self.heading[:30]) if self.heading else f"column {self.place + 1}"

    def __len__(self) -> int:
        return len(self.body)

    @property
    def as_argument(self) -> str:
        """How a flag names it."""
        return self.heading if self.heading and self.heading.isidentifier() else str(self.place + 1)

    @cached_property
    def hint(self) -> str | None:
        return hinted_role(self.heading)

    @property
    def codes(self) -> Host:
        return self.body.codes[:, self.place]

    @cached_property
    def top(self) -> "Column":
        """Its first rows, which can refute a rule but prove none."""
        return self if len(self) <= FIRST_ROWS else Column(self.body.take(slice(FIRST_ROWS)), self.place, self.heading)

    @cached_property
    def _spelled(self) -> _Spelled:
        rows = np.flatnonzero(self.codes >= 0)
        return _Spelled(rows, *factorised(self.codes if len(rows) == len(self) else self.codes[rows]))

    @cached_property
    def _spelled_values(self) -> Host:
        """For each distinct text."""
        words, used = self.body.words, self._spelled.used
        values, is_number = np.full(len(used), np.nan), words.types(used) == NUMBER
        values[is_number] = [lenient_value(words.texts[code]) for code in used[is_number].tolist()]
        return values

    @cached_property
    def _spelled_gaps(self) -> Host:
        return np.isin(self._spelled.used, self.body.words.known(GAPS))

    @cached_property
    def texts(self) -> list[str]:
        """The distinct cells that are kept as text, without gaps."""
        return list(map(self.body.words.texts.__getitem__, self._spelled.used[~self._spelled_gaps].tolist()))

    @cached_property
    def names(self) -> Names:
        return names_of(self.body.words, self.codes, self.body.values[:, self.place])

    @cached_property
    def values(self) -> Host:
        """The finite numbers, read leniently, and NaN for anything else. Dates and labels have none."""
        values = self.body.values[:, self.place].copy()
        values[self._spelled.rows] = self._spelled_values[self._spelled.place]
        values[np.isinf(values)] = np.nan
        return values

    @cached_property
    def levels(self) -> Levels:
        rows, used, place = self._spelled
        keys = np.where(np.abs(self._spelled_values) < EXACT, self._spelled_values, _WORD_KEY * used)
        keys[self._spelled_gaps] = _GAP_KEY
        if len(rows) == len(self):
            distinct, merged = np.unique(keys, return_inverse=True)
            return Levels(distinct, merged.astype(np.int32)[place])
        if self.is_whole and np.all(np.abs(keys) < EXACT) and np.abs(self.values).max() < EXACT:
            distinct, codes = factorised(self.values.astype(np.int64))
            return Levels(distinct.astype(float), codes)
        by_row = self.values.copy()
        by_row[rows] = keys[place]
        return Levels(*np.unique(by_row, return_inverse=True))

    @property
    def keys(self) -> Host:
        """For each row."""
        return self.levels.keys[self.levels.codes]

    @cached_property
    def distinct(self) -> Host:
        """The keys of its cells, without gaps."""
        return self.levels.keys[self.levels.keys != _GAP_KEY]

    @cached_property
    def type_counts(self) -> Host:
        """How many cells it has of each type."""
        rows, used, place = self._spelled
        counts = np.bincount(self.body.words.types(used), np.bincount(place), minlength=WORD + 1)
        counts[NUMBER] += len(self) - len(rows)
        return counts

    @property
    def is_numeric(self) -> bool:
        """A few slips do not make it a column of words. Dates such as 31.12.2018 only look like numbers."""
        return not self._begins_with_dates and bool(self.type_counts[NUMBER] > 2 * self.type_counts[WORD])

    @cached_property
    def is_whole(self) -> bool:
        if np.any(self.top.values > np.floor(self.top.values)) or not self.is_numeric:
            return False
        is_number = self.body.words.types(self._spelled.used) == NUMBER
        has_shares = np.any(is_number & ~self._spelled_gaps & np.isnan(self._spelled_values))  # such as 5% or 1/2
        return not has_shares and not np.any(self.values > np.floor(self.values))

    @property
    def could_name_states(self) -> bool:
        return (self.is_whole or not (self.is_numeric or self.holds_dates)) and len(self.distinct) > 0

    @cached_property
    def never_repeats(self) -> bool:
        return self.rises or (len(self.top.distinct) == len(self.top) and len(self.distinct) == len(self))

    @property
    def variety(self) -> float:
        """The share of its cells that are distinct."""
        return 1.0 if self.rises else len(self.distinct) / len(self)

    @cached_property
    def rises(self) -> bool:
        """From each row to the next."""
        return all(np.all(np.diff(part.values) > 0) for part in (self.top, self)) and self.is_numeric

    @cached_property
    def counts_rows(self) -> bool:
        """From 0 or from 1."""
        return (
            self.rises
            and self.is_whole
            and self.values[0] in (0, 1)
            and self.values[-1] - self.values[0] == len(self) - 1
        )

    @cached_property
    def counts_again_and_again(self) -> bool:
        """As the index of frames that were joined does, from 0 or from 1."""
        first = self.top.values[0]
        goes_on = (np.all((np.diff(part.values) == 1) | (part.values[1:] == first)) for part in (self.top, self))
        return first in (0, 1) and all(goes_on) and bool(self.values.max() > first + 1)

    @property
    def is_counter(self) -> bool:
        return self.counts_rows or self.counts_again_and_again

    @cached_property
    def holds_dates(self) -> bool:
        return self._begins_with_dates and (self.days is not None or all(map(is_date, self.texts)))

    @cached_property
    def _begins_with_dates(self) -> bool:
        texts = self.top.texts or self.texts
        return bool(texts) and all(map(is_date, texts)) and len(self._spelled.rows) == len(self)

    @cached_property
    def days(self) -> Host | None:
        """Each row's date in days, and NaN for a gap. None unless it holds dates, or codes such as 201812."""
        if self._begins_with_dates:
            if (found := days_of_texts(self.texts)) is None:
                return None
            days = np.full(len(self._spelled.used), np.nan)
            days[~self._spelled_gaps] = found
            return days[self._spelled.place]
        if not self.is_whole or not could_be_code(np.fmin.reduce(self.values)):
            return None
        found = days_of_codes(self.distinct)
        gaps = len(self.levels.keys) - len(self.distinct)
        return None if found is None else np.append([np.nan] * gaps, found)[self.levels.codes]

    @cached_property
    def moments(self) -> Host | None:
        """Its cells as times, with NaN for a gap. None unless they are numbers or dates."""
        return self.days if self.days is not None or not self.is_numeric else self.values

    @cached_property
    def holds_paths(self) -> bool:
        """Cells such as a>b>c, whose parts recur."""
        if 2 * len(self._spelled.rows) <= len(self) or ">" not in "".join(self.texts):
            return False
        texts = [self.body.words.texts[code] for code in self.codes.tolist() if code > 0]
        paths = [text for text in texts if ">" in text[1:-1] and "<" not in text]
        parts = [part for path in paths for part in path.split(">")]
        return 2 * len(paths) > len(self) and all(parts) and len(set(parts)) < len(parts)

    def shared(self, other: "Column") -> int:
        """How many distinct values both have."""
        return len(np.intersect1d(self.distinct, other.distinct, assume_unique=True))

    def overlap(self, other: "Column") -> float:
        """The share of the distinct values of both that are in each."""
        shared = self.shared(other)
        return shared / max(len(self.distinct) + len(other.distinct) - shared, 1)

    def first_line(self, flags: Host) -> int:
        return int(self.body.lines[flags.argmax()])
