"""Tables and sentences for people: as text that fits the terminal, and as HTML."""

import shutil
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from ._errors import some
from ._text import html_text, printable

# Narrower terminals wrap the lines themselves. Longer lines are hard to read.
_LEAST_WIDTH = 80
_MOST_WIDTH = 120
_GAP = "  "
# A column of text gets at least so much room, even if the table must then be split.
_LEAST_ROOM = 12
# No line holds more names than this.
_MOST_NAMES = 40
# The characters of a list of names in a notebook.
_HTML_ROOM = 60


class Names(NamedTuple):
    """A cell that lists as many names as it has room for."""

    items: Sequence[object]

    def within(self, room: int) -> str:
        for count in range(min(len(self.items), _MOST_NAMES), 0, -1):
            if width_of(text := printable(some(self.items, count))) <= room:
                return text
        text = printable(some(self.items, _MOST_NAMES))
        return text and _pieces(text, room - 1)[0] + "…"


Cell = str | Names
Rows = Sequence[Sequence[Cell] | str]
"""A row that is a plain string is a caption, across all the columns."""


class Display(NamedTuple):
    """What a printed result consists of."""

    lead: list[str]  # the sentences above the table, the heading first
    rows: Rows  # the headings first
    left: Sequence[int]  # the columns that hold text
    notes: list[str]

    def as_text(self) -> str:
        parts = [wrapped(*self.lead), text_table(self.rows, self.left) if self.rows else "", wrapped(*self.notes)]
        return "\n\n".join(filter(None, parts))

    def as_html(self) -> str:
        lead = [f"<strong>{html_text(text)}</strong>" for text in self.lead[:1]] + list(map(html_text, self.lead[1:]))
        above, below = ("".join(f"<p>{text}</p>" for text in part) for part in (lead, map(html_text, self.notes)))
        table = _html_table(self.rows, self.left) if self.rows else ""
        return f"<div>{above}{table}{below}</div>"


class Shown(ABC):
    """Prints as text, and as HTML in a notebook."""

    @abstractmethod
    def _display(self) -> Display: ...

    def __repr__(self) -> str:
        return self._display().as_text()

    def _repr_html_(self) -> str:
        return self._display().as_html()


def terminal_width() -> int:
    """By COLUMNS if that is set. Output to a file or a pipe is 80 wide."""
    return min(max(shutil.get_terminal_size().columns, _LEAST_WIDTH), _MOST_WIDTH)


def width_of(text: str) -> int:
    """In a terminal, where a Chinese character takes two columns and an accent none."""
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def wrapped(*sentences: str) -> str:
    """Each begins on a new line."""
    return "\n".join(line for sentence in sentences for line in lines_of(sentence, terminal_width()))


def lines_of(text: str, room: int) -> list[str]:
    """textwrap counts characters and not columns, so it would let a line with Chinese names run over."""
    if width_of(text) <= room:
        return [text]
    lines: list[str] = []
    for word in text.split():
        if lines and width_of(f"{lines[-1]} {word}") <= room:
            lines[-1] += f" {word}"
        else:
            lines += _pieces(word, room)
    return lines


def _pieces(word: str, room: int) -> list[str]:
    pieces = [""]
    for character in word:
        if pieces[-1] and width_of(pieces[-1] + character) > room:
            pieces.append("")
        pieces[-1] += character
    return pieces


def text_table(rows: Rows, left: Sequence[int] = ()) -> str:
    """Columns are aligned to the right, except those numbered in `left`.

    Text in the last columns is shortened or wrapped to fit. If numbers do not fit, the table is continued below.
    """
    cells = [row for row in rows if not isinstance(row, str)]
    widths = [max(width_of(_text_of(cell, _MOST_WIDTH)) for cell in column) for column in zip(*cells, strict=True)]
    widths = _narrowed(widths, left)
    return "\n\n".join(_block(rows, columns, widths, left) for columns in _side_by_side(widths, left))


def _text_of(cell: Cell, room: int) -> str:
    return cell if isinstance(cell, str) else cell.within(room)


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _narrowed(widths: list[int], left: Sequence[int]) -> list[int]:
    """The columns of text that end the table give up room, the widest first."""
    widths, room = list(widths), terminal_width()
    last = [j for j in left if j > 0 and set(range(j, len(widths))) <= set(left)]
    while last and _span(widths) > room and widths[widest := max(last, key=widths.__getitem__)] > _LEAST_ROOM:
        widths[widest] -= 1
    return widths


def _side_by_side(widths: list[int], left: Sequence[int]) -> list[list[int]]:
    """The columns of each part of the table. Those that name the rows are repeated in all parts."""
    count = max(1, next((j for j in range(len(widths)) if j not in left), 1))
    parts = [list(range(count))]
    for j in range(count, len(widths)):
        if len(parts[-1]) > count and _span([widths[i] for i in (*parts[-1], j)]) > terminal_width():
            parts.append(list(range(count)))
        parts[-1].append(j)
    return parts


def _block(rows: Rows, columns: list[int], widths: list[int], left: Sequence[int]) -> str:
    lines = []
    for row in rows:
        if isinstance(row, str):
            lines.append(wrapped(row))
            continue
        parts = {j: lines_of(_text_of(row[j], widths[j]), widths[j]) for j in columns}
        for depth in range(max(map(len, parts.values()))):
            cells = (_padded("".join(parts[j][depth : depth + 1]), widths[j], is_left=j in left) for j in columns)
            lines.append(_GAP.join(cells).rstrip())
    return "\n".join(lines)


def _padded(text: str, width: int, *, is_left: bool) -> str:
    padding = " " * (width - width_of(text))
    return text + padding if is_left else padding + text


def _html_table(rows: Rows, left: Sequence[int]) -> str:
    def element(tag: str, cell: Cell, column: int) -> str:
        side = "left" if column in left else "right"
        return f'<{tag} style="text-align: {side}">{html_text(_text_of(cell, _HTML_ROOM))}</{tag}>'

    def line(row: Sequence[Cell] | str, tag: str) -> str:
        if isinstance(row, str):
            return f'<tr><th colspan="{len(rows[0])}" style="text-align: left">{html_text(row)}</th></tr>'
        return f"<tr>{''.join(element(tag, cell, j) for j, cell in enumerate(row))}</tr>"

    body = "".join(line(row, "td") for row in rows[1:])
    return f"<table><thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table>"
