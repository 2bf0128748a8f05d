"""Excel workbooks. openpyxl parses them."""

import bisect
import contextlib
import io
import itertools
import re
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np

from ..._errors import InputError, some, warn
from ..._threads import ignoring_warnings
from ..numbers import is_number
from ..source import parsing
from ..table import Row, Table, Words, as_cell
from .graphs import refuse_entities
from .text import without_comments

# Cells beyond so many empty columns are notes. openpyxl would pad every row out to them.
_FAR = 200
_COLUMN = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})\d')
_MERGED_DOWN = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})(\d+):\1(\d+)"')
_UNCOMPUTED = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")


def read_workbook(archive: zipfile.ZipFile, data: bytes, sheet: str | None) -> Table:
    with parsing(".xlsx"), ignoring_warnings(module="openpyxl"):  # It warns of styles that we do not read.
        columns, has_uncomputed = _survey(archive)
        last = _last_near_column(columns)
        sheets = _sheets(data, sheet, last, data_only=True)
        formulas = _sheets(data, sheet, last, data_only=False) if has_uncomputed else sheets
    # A cover or a page of notes has no two rows that end in a number.
    tables = [title for title, rows in formulas.items() if sum(_ends_in_number(row) for row in rows.values()) > 1]
    tables = tables or [title for title, rows in formulas.items() if rows]
    if len(tables) > 1:
        raise InputError(f"Several sheets hold data. Name one with --sheet: {some(tables, 20)}.")
    if columns and max(columns) > last:
        warn(f"Cells far to the right of column {last} were taken for notes, and left out.")
    if not tables:
        raise InputError("It holds no data.")
    rows = sheets[tables[0]]
    _refuse_uncomputed(rows, formulas[tables[0]])
    with parsing(".xlsx"):
        _fill_down(rows, _merged_down(archive, tables[0]))
    lines = np.array(list(rows))
    table = Table.of_rows([Row(line, cells) for line, cells in rows.items()], Words())
    return replace(without_comments(table).tidied(), gaps=lines[:-1][np.diff(lines) > 1] + 1)


def _survey(archive: zipfile.ZipFile) -> tuple[list[int], bool]:
    """The columns that any sheet uses, and whether any formula might lack its value."""
    from openpyxl.utils import column_index_from_string

    letters, has_uncomputed = set(), False
    for name in archive.namelist():
        if name.endswith((".xml", ".rels")):
            xml = archive.read(name)
            refuse_entities(xml)
            letters |= set(_COLUMN.findall(xml))
            has_uncomputed |= _UNCOMPUTED.search(xml) is not None
    return sorted(column_index_from_string(each.decode()) for each in letters), has_uncomputed


def _last_near_column(columns: list[int]) -> int:
    """0 for no limit."""
    return next((near for near, far in itertools.pairwise(columns) if far - near > _FAR), max(columns, default=0))


def _sheets(data: bytes, sheet: str | None, last: int, *, data_only: bool) -> dict[str, dict[int, list[str]]]:
    """The named sheet, or all the visible ones: their rows that are not empty, by line."""
    import openpyxl

    with contextlib.closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)) as book:
        titles = [each.title for each in book.worksheets]
        if sheet is not None and sheet not in titles:
            raise InputError(f"It has no sheet {sheet!r}. For --sheet it has: {some(titles, 20)}.")
        visible = [each.title for each in book.worksheets if each.sheet_state == "visible"]
        return {title: _rows(book[title], last) for title in ([sheet] if sheet is not None else visible)}


def _rows(sheet: Any, last: int) -> dict[int, list[str]]:
    sheet.reset_dimensions()  # The stated ones are often wrong.
    rows = {}
    for line, values in enumerate(sheet.iter_rows(max_col=last or None, values_only=True), 1):
        cells = [as_cell(value).strip() for value in values] if values.count(None) < len(values) else []
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows[line] = cells
    return rows


def _merged_down(archive: zipfile.ZipFile, title: str) -> list[tuple[int, int, int]]:
    """The column, from 0, and the first and last line of each cell that spans rows. openpyxl would make every part."""
    from openpyxl.reader.workbook import WorkbookParser
    from openpyxl.utils import column_index_from_string

    parser = WorkbookParser(archive, "xl/workbook.xml", keep_links=False)
    parser.parse()
    path = next(link.target for sheet, link in parser.find_sheets() if sheet.name == title)
    ranges = _MERGED_DOWN.findall(archive.read(path))
    return [(column_index_from_string(column.decode()) - 1, int(first), int(last)) for column, first, last in ranges]


def _fill_down(rows: dict[int, list[str]], merged: list[tuple[int, int, int]]) -> None:
    """In place. pandas writes the repeats of an index as one merged cell."""
    lines = list(rows)
    for column, first, last in merged:
        if column < len(rows.get(first, ())):
            for line in lines[bisect.bisect_right(lines, first) : bisect.bisect_right(lines, last)]:
                rows[line] += [""] * (column + 1 - len(rows[line]))
                rows[line][column] = rows[first][column]


def _ends_in_number(cells: list[str]) -> bool:
    return is_number(cells[-1]) or cells[-1].startswith("=")


def _refuse_uncomputed(values: dict[int, list[str]], formulas: dict[int, list[str]]) -> None:
    for line, cells in formulas.items():
        for column, (formula, value) in enumerate(itertools.zip_longest(cells, values.get(line, [])), 1):
            # A formula may compute an empty text, and then it has one in quotes.
            if formula and formula.startswith("=") and not value and '""' not in formula:
                raise InputError(
                    f"Line {line}, column {column} holds the formula {formula[:40]} with no cached value. Open the "
                    "workbook in Excel or LibreOffice and save it, or store values in place of formulas."
                )
