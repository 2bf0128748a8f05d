"""Text as a table. pandas parses the regular middle of a long file; its ends, where titles are, are split by line."""

import csv
import re
from dataclasses import replace

import numpy as np

from ..._arrays import Host
from ..._errors import InputError, warn
from ..._memory import require_memory
from ..numbers import is_missing, is_number, proved_decimal
from ..table import Row, Table, Words
from .delimiters import COMMENT, find_delimiter, split_line
from .frames import table_between
from .middle import Layout, columns_of, has_odd_integers
from .names import name_widths

_RULE = re.compile(r"[-=:+| ]*(---|===)[-=:+| ]*|:?--+:?")  # as under the heading of a Markdown table
_SIGNS = "#%/-=:+|"  # that a comment or a rule begins with
_WIDE_SPACE = re.compile(rb"\xc2\xa0|\xe2\x80[\x80-\x8a\xaf]|\xe3\x80\x80")
_QUOTE_IN_A_WORD = re.compile(rb'"(?<=\S")\S')  # no space on either side; the quote comes first, for speed
# Each end has so many lines, or fewer but at least three if they pass so many bytes.
_END_LINES = 40
_END_BYTES = 30_000
# A shorter file is done before pandas has been imported.
LEAST_FOR_PANDAS = 100_000
# A table that is wider than so many times its height is better split by line, since pandas pays for each column.
_WIDEST = 10
_SIDE_COLUMNS = 2
_BYTES_A_CELL = 60
_BYTES_A_CELL_BY_LINE = 120


def table_of(text: bytes, delimiter: str | None, decimal: str | None, keep_spelling: bool) -> Table:
    """`text` is UTF-8 with plain line ends. With `keep_spelling`, no cell is reduced to its value."""
    first_line = text[:20].partition(b"\n")[0]
    if declared := re.fullmatch(rb'"?sep=(.)"?.?', first_line.strip(b" "), re.IGNORECASE):  # Excel's hint
        delimiter, text = delimiter or declared[1].decode("latin-1"), text[len(first_line) :]
    delimiter = delimiter or find_delimiter(last_lines(text, 1000))
    table = _with_pandas(text, delimiter, decimal, keep_spelling) if len(text) >= LEAST_FOR_PANDAS else None
    if table is None:
        _require_memory(text, delimiter, _BYTES_A_CELL_BY_LINE)
        table = Table.of_rows(_rows(text, delimiter, 1), Words())
    return without_comments(replace(table, delimiter=delimiter)).tidied()


def last_lines(text: bytes, count: int) -> list[str]:
    """Of a megabyte at most, less a line that is cut short."""
    lines = text[-(2**20) :].rsplit(b"\n", count)
    if len(lines) > count or (len(text) > 2**20 and any(lines[1:])):
        lines = lines[1:]
    return [line.decode(errors="ignore") for line in lines]


def _require_memory(text: bytes, delimiter: str, bytes_a_cell: int) -> None:
    middle = len(text) // 2
    sample = text[middle : middle + 2**16]
    breaks = len(sample.split()) if delimiter == " " else sample.count(delimiter.encode()) + 2 * sample.count(b"\n")
    size = bytes_a_cell * len(text) * breaks / max(len(sample), 1)
    require_memory(size, "Reading it as text", "Store it with numpy.save or scipy.sparse.save_npz.")


def _rows(text: bytes, delimiter: str, first_line: int) -> list[Row]:
    lines = text.decode().split("\n")
    if delimiter == " " or b'"' not in text:
        return [Row(number, split_line(line, delimiter)) for number, line in enumerate(lines, first_line)]
    # A stray quote in a comment must not swallow the lines after it.
    quoted = ("#\n" if COMMENT.match(line) and line.count('"') % 2 else line + "\n" for line in lines)
    reader = csv.reader(quoted, delimiter=delimiter, skipinitialspace=True)
    try:
        return [Row(first_line - 1 + reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        line = first_line - 1 + reader.line_num
        raise InputError(f"Line {line} cannot be split into cells ({error}). Look for an open quote.") from error


def _with_pandas(text: bytes, delimiter: str, decimal: str | None, keep_spelling: bool) -> Table | None:
    """None if the middle is not regular."""
    start, stop = _ends(text)
    head, middle, tail = text[:start], text[start : stop + 1], text[stop + 1 :]
    if start >= stop or tail.count(b'"') % 2 or not _is_for_pandas(text, start, delimiter):
        return None
    *head_rows, unfinished = _rows(head, delimiter, 1)
    if any(unfinished.cells):  # A quote is still open where the middle begins.
        return None
    line_count = middle.count(b"\n")
    tail_rows = _rows(tail, delimiter, head.count(b"\n") + line_count + 1)
    width = max(len(row.cells) for row in head_rows + tail_rows)
    first_width = len(_rows(middle[: middle.index(b"\n")], delimiter, head.count(b"\n") + 1)[0].cells)
    # pandas would take the surplus cells of a first line for an index. It objects to those of later lines.
    if first_width > width or width > _WIDEST * line_count or width > 2 * first_width + 20:
        return None
    _require_memory(text, delimiter, _BYTES_A_CELL)
    mark = decimal or _evident_decimal(head_rows + tail_rows, delimiter)
    as_text = keep_spelling or mark is None or mark == delimiter or has_odd_integers(middle, delimiter)
    # In what may be a matrix, the names of the rows are compared with the headings before their role is known.
    side = frozenset(range(min(width, _SIDE_COLUMNS)) if line_count <= 2 * width else ())
    layout = Layout(delimiter, width, None if as_text else mark, side)
    columns = columns_of(middle, layout, name_widths(head_rows + tail_rows, width))
    if columns is None or len(columns[0]) != line_count:
        return None
    words = Words()
    return table_between(Table.of_rows(head_rows, words, width), columns, Table.of_rows(tail_rows, words, width))


def _ends(text: bytes) -> tuple[int, int]:
    """Where the middle begins, and the place of its last line end."""
    start, stop = 0, len(text)
    for count in range(_END_LINES):
        if count < 3 or start < _END_BYTES:
            start = text.find(b"\n", start) + 1 or len(text)
        if count < 3 or len(text) - stop < _END_BYTES:
            stop = max(text.rfind(b"\n", 0, stop), 0)
    return start, stop


def _is_for_pandas(text: bytes, start: int, delimiter: str) -> bool:
    """It knows neither comments at the ends of lines nor Unicode's spaces, and has its own way with stray quotes."""
    if delimiter != " ":
        return delimiter.isascii()
    if text.find(b" # ", start) >= 0 or _QUOTE_IN_A_WORD.search(text, start):
        return False
    return text.isascii() or not _WIDE_SPACE.search(text)


def _evident_decimal(rows: list[Row], delimiter: str) -> str | None:
    if delimiter == ",":
        return "."
    numbers = [cell.strip() for row in rows for cell in row.cells[:200] if is_number(cell.strip())]
    return proved_decimal(numbers) or (None if delimiter == ";" or any("," in cell for cell in numbers) else ".")


def without_comments(table: Table) -> Table:
    texts = table.words.texts
    all_text = "".join(texts)
    if not any(sign in all_text for sign in _SIGNS):
        return table
    signed = [code for code, text in enumerate(texts) if text[:1] in _SIGNS]
    marked = [code for code in signed if COMMENT.match(texts[code]) and not is_missing(texts[code])]
    rules = [code for code in signed if _RULE.fullmatch(texts[code])]
    if not marked and not rules:
        return table
    first = table.codes[np.arange(len(table)), (table.codes != 0).argmax(axis=1)]
    is_comment, is_rule = np.isin(first, marked), np.isin(table.codes, [0, *rules]).all(axis=1) & (first != 0)
    # A name may begin with the comment sign too, as #tag does. Then it is found in other columns as well.
    tight = [code for code in marked if re.match(r"(#|%|//)[^\s#%]", texts[code])]
    is_tight = np.isin(first, tight)
    later = table.codes[:, 1:]
    elsewhere = later[np.isin(later, marked) & (table.codes[:, :1] != 0)]
    if np.all(is_tight | (table.lengths == 0)) or np.isin(first[is_tight], elsewhere).any():
        is_comment &= ~is_tight & ~np.isin(first, elsewhere)
    kept = table.take(~is_comment & ~is_rule)
    filled = np.flatnonzero(kept.lengths)
    if not filled.size:
        return kept
    looks_like_data = is_comment & is_tight & (table.lengths == kept.lengths[filled[-1]]) & (table.lengths > 1)
    for row in np.flatnonzero(looks_like_data)[:1]:
        warn(f"Line {table.lines[row]} begins with {texts[first[row]][:20]!r} and was skipped as a comment.")
    kept = replace(kept, joins=_repeated_comments(table, np.flatnonzero(is_comment), kept.lines[filled[0]]))
    above = np.flatnonzero(is_comment & (table.lines == kept.lines[filled[0]] - 1))
    return replace(kept, comment=_without_sign(table, above[0])) if above.size else kept


def _repeated_comments(table: Table, comments: Host, first_line: int) -> Host:
    """The lines of the comments that are, but for their numbers, like one above the data. Another file begins there."""
    lines = table.lines[comments]
    shapes = [re.sub(r"\d+", "0", " ".join(table.cells(row, 20))) for row in comments.tolist()]
    opening = {
        shape for shape, line in zip(shapes, lines, strict=True) if line < first_line and re.search(r"\w", shape)
    }
    return lines[np.array([shape in opening for shape in shapes], bool) & (lines > first_line)]


def _without_sign(table: Table, row: int) -> Row:
    first, *others = table.cells(row)
    first = first.lstrip("#%/ ")
    return Row(table.lines[row], [first, *others] if first or table.delimiter != " " else others)
