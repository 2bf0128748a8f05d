"""Text as rows of cells: finds the separator, and leaves out comments and empty rows."""

import csv
import re
import shlex
from dataclasses import dataclass
from typing import NamedTuple

from .._backend import require_memory
from .._errors import InputError, warn
from .numbers import is_number

_COMMENT = re.compile(r"\s*(#|%|//)")
_DELIMITERS = "\t;,|"
_INVISIBLE = " \t\u00a0\u200b\u202f\u3000\x0c"
_SAMPLE_LINES = 40
_BYTES_PER_CELL = 120


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, without empty ones at the end


@dataclass(frozen=True)
class Table:
    rows: list[Row]  # none is empty
    delimiter: str


def make_table(rows: list[Row], delimiter: str) -> Table:
    """Trim the cells, and drop empty rows, comments and an empty margin on the left."""
    for _, cells in rows:
        cells[:] = [cell.strip(_INVISIBLE) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
    rows = _without_comments([row for row in rows if row.cells])
    if not rows:
        raise InputError("It holds no data.")
    margin = min(next(j for j, cell in enumerate(cells) if cell) if not cells[0] else 0 for _, cells in rows)
    return Table([Row(line, cells[margin:]) for line, cells in rows] if margin else rows, delimiter)


def _without_comments(rows: list[Row]) -> list[Row]:
    marked = [row for row in rows if _COMMENT.match(row.cells[0])]
    if not marked:
        return rows
    # A name may begin with the comment sign too, as #tag does. Then it is found in other columns as well.
    tight = [row for row in marked if re.match(r"(#|%|//)[^\s#%]", row.cells[0])]
    elsewhere = {cell for row in rows for cell in row.cells[1:] if cell[:1] in ("#", "%", "/")}
    if len(tight) == len(rows) or any(row.cells[0] in elsewhere for row in tight):
        marked = [row for row in marked if row.cells[0] not in elsewhere and row not in tight]
    dropped = {row.line for row in marked}
    kept = [row for row in rows if row.line not in dropped]
    for row in tight:
        if kept and row.line in dropped and len(row.cells) == len(kept[-1].cells) > 1:
            warn(f"Line {row.line} begins with {row.cells[0][:20]!r} and was skipped as a comment.")
            break
    return kept


def split_text(lines: list[str], delimiter: str | None) -> Table:
    if declared := re.fullmatch(r'"?sep=(.)"?.?', lines[0].strip(" "), re.IGNORECASE):  # Excel's hint
        delimiter, lines = delimiter or declared[1], ["", *lines[1:]]
    delimiter = delimiter or _find_delimiter(lines)
    longest = max(lines, key=len)
    cells = sum(map(len, lines)) / max(len(longest), 1) * len(_split(longest, delimiter)) + 2 * len(lines)
    require_memory(cells * _BYTES_PER_CELL, "Reading it as text", "Store it with numpy.save or scipy.sparse.save_npz.")
    if delimiter == " " or not any('"' in line for line in lines):
        return make_table([Row(number, _split(line, delimiter)) for number, line in enumerate(lines, 1)], delimiter)
    # A stray quote in a comment must not swallow the lines after it.
    quoted = ("\n" if _COMMENT.match(line) and line.count('"') % 2 else line + "\n" for line in lines)
    reader = csv.reader(quoted, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, [_unwrapped(cell) for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(
            f"Line {reader.line_num} cannot be split into cells ({error}). Look for an open quote."
        ) from error
    return make_table(rows, delimiter)


def _unwrapped(cell: str) -> str:
    """Spreadsheets are told to keep a cell as text by ="007"."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter != " ":
        return line.split(delimiter)
    line = line.partition(" # ")[0] if not _COMMENT.match(line) else line
    if '"' in line and line.count('"') % 2 == 0:
        words = shlex.shlex(line, posix=True)
        words.whitespace_split, words.commenters, words.quotes, words.escape = True, "", '"', ""
        return list(words)
    return line.split()


def _find_delimiter(lines: list[str]) -> str:
    """The separator found in most of the last lines; a space stands for any run of white space."""
    tail = [line for line in lines[-25 * _SAMPLE_LINES :] if line.strip()]
    data = [line for line in tail if not _COMMENT.match(line)] or tail
    sample = [
        re.sub(r'"([^"]*)"', lambda m: "0" if is_number(m[1]) else "q", line[:2000]) for line in data[-_SAMPLE_LINES:]
    ]
    sample = [line for line in sample if line.strip(_DELIMITERS + " ")]
    # Titles and footnotes have few digits, and the data has more.
    sample = [line for line in sample if re.search(r"\d\W*$", line)] if _mostly_numeric(sample) else sample

    def numeric_share(delimiter: str) -> float:
        cells = [cell.strip() for line in sample for cell in _split(line, delimiter) if cell.strip()]
        return sum(map(is_number, cells)) / max(len(cells), 1)

    found = [each for each in _DELIMITERS if 2 * sum(each in line.strip(" ") for line in sample) > len(sample)]
    if "," in found and all(len(line.split()) > 1 for line in sample):
        with_comma = [word for line in sample for word in re.split(r"[\s;|]+", line) if "," in word]
        if all(re.fullmatch(r"[-+]?[\d.]+,\d+(?:[eE][-+]?\d+)?%?", word) for word in with_comma):
            found.remove(",")
    if "\t" in found and not any(
        " " in cell.strip() and not is_number(cell.strip()) for line in sample for cell in line.split("\t")
    ):
        # Tabs that only line up the columns, alone or among spaces, leave rows of unequal length.
        by_tab, by_space = ({len(_split(line.rstrip(), each)) for line in sample} for each in "\t ")
        if len(by_space) < len(by_tab) or numeric_share(" ") > numeric_share("\t"):
            found.remove("\t")
    if "\t" in found and numeric_share(" ") == 1 > numeric_share("\t"):
        found.remove("\t")
    return max(found, key=numeric_share, default=" ")


def _mostly_numeric(lines: list[str]) -> bool:
    return sum(bool(re.search(r"\d\W*$", line)) for line in lines) >= max(2, len(lines) / 3)


def skip_titles(rows: list[Row], start: int, stop: int) -> list[Row]:
    """rows[start:stop], with a word about any row left out that has as many numbers as text."""
    for line, cells in rows[:start] + rows[stop:]:
        filled = [cell for cell in cells if cell]
        if 2 * sum(map(is_number, filled)) >= len(filled):
            warn(f"Line {line} does not fit the table and was skipped: {' '.join(filled)[:60]!r}.")
    return rows[start:stop]
