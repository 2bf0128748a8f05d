"""Text as rows of cells: finds the separator, and leaves out comments and empty rows."""

import csv
import re
import shlex
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from .._errors import InputError, warn
from .._memory import require_memory
from .numbers import is_missing, is_number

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
    # A title may stand further left than the table.
    wide = [row for row in rows[-1000:] if len(row.cells) - _indent(row.cells) > 1]
    if margin := min(_indent(row.cells) for row in wide or rows[-1:]):
        rows = [Row(line, cells[min(margin, _indent(cells)) :]) for line, cells in rows]
    return Table(rows, delimiter)


def _indent(cells: list[str]) -> int:
    return next(j for j, cell in enumerate(cells) if cell)


def _without_comments(rows: list[Row]) -> list[Row]:
    marked = [row for row in rows if _COMMENT.match(row.cells[0]) and not is_missing(row.cells[0])]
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


def _sample(lines: list[str]) -> list[str]:
    """Some lines of data from the end of the file, with each quoted cell reduced to one character."""
    tail = [line for line in lines[-25 * _SAMPLE_LINES :] if line.strip(_DELIMITERS + " ")]
    data = ([line for line in tail if not _COMMENT.match(line)] or tail)[-_SAMPLE_LINES:]
    data = [re.sub(r'"([^"]*)"', lambda quoted: "0" if is_number(quoted[1]) else "q", line) for line in data]
    # Where the data ends in numbers, that tells it from titles and footnotes.
    numeric = [line for line in data if re.search(r"\d\W*$", line[-50:])]
    return numeric if len(numeric) >= max(2, len(data) / 3) else data


def _find_delimiter(lines: list[str]) -> str:
    """The separator that gives the most regular table, and then the most numbers. A space is any white space."""
    sample = _sample(lines)

    def merit(delimiter: str) -> tuple[float, float]:
        rows = [_split(line, delimiter) for line in sample]
        cells = [cell.strip() for row in rows for cell in row[:50] if cell.strip()]
        regular = max(Counter(map(len, rows)).values(), default=0)
        return regular, sum(map(is_number, cells)) / max(len(cells), 1)

    found = [each for each in _DELIMITERS if 2 * sum(each in line for line in sample) > len(sample)]
    if "," in found:
        words = [word for line in sample for word in re.split(r"[\s;|]+", line)[:50] if "," in word]
        others_split = all(len(re.split(r"[\s;|]+", line.strip())) > 1 for line in sample)
        if others_split and 2 * sum(map(is_number, words)) > len(words):
            found.remove(",")  # They are decimal commas.
    best = max(found, key=merit, default=" ")
    # Names hold spaces more often than tabs merely line up columns, so white space must do plainly better.
    (regular, numeric), (its_regular, its_numeric) = merit(" "), merit(best)
    if regular > its_regular:
        is_better = numeric >= its_numeric and numeric > 0
    else:
        least = 0.5 if best == "," else 0.1
        is_better = regular == its_regular and (numeric == 1 > its_numeric or (its_numeric == 0 and numeric >= least))
    if best != " " and not is_better:
        return best
    # A single column needs no separator, and some of its names may hold spaces.
    return " " if 2 * sum(len(line.split()) > 1 for line in sample) > len(sample) else "\t"


def skip_titles(rows: list[Row], start: int, stop: int) -> list[Row]:
    """rows[start:stop], with a word about any row left out that has as many numbers as text."""
    for line, cells in rows[:start] + rows[stop:]:
        filled = [cell for cell in cells if cell]
        if 2 * sum(map(is_number, filled)) >= len(filled):
            warn(f"Line {line} does not fit the table and was skipped: {' '.join(filled)[:60]!r}.")
    return rows[start:stop]
