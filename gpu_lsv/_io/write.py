"""Writes a file whole or not at all."""

import io
import math
import os
import secrets
import shutil
from pathlib import Path

from .._errors import InputError
from .._text import Records, printable

_MOST_SHEET_ROWS = 2**20


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path before the work whose result would go there."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path} is a folder. Name a file to write.")
    if not target.parent.is_dir():
        raise InputError(f"{path} cannot be written: there is no folder {target.parent}. Create it first.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{path} cannot be written: permission denied. Choose another place.")


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    check_writable(path)
    data = content.encode() if isinstance(content, str) else content
    if Path(path).exists() and not Path(path).is_file():  # A pipe or a device cannot be replaced.
        Path(path).write_bytes(data)
        return
    target = Path(path).resolve()
    temporary = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. What was there is unchanged.") from error
    finally:
        temporary.unlink(missing_ok=True)


def workbook_of(records: Records) -> bytes:
    """An .xlsx file, in which a name stays text even if it looks like a formula or a number."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    if len(records) > _MOST_SHEET_ROWS:
        raise InputError(f"A sheet holds {_MOST_SHEET_ROWS:,} rows, and there are {len(records):,}. Write CSV instead.")
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("gpu_lsv")

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return None if isinstance(value, float) and math.isnan(value) else value
        text = WriteOnlyCell(sheet, printable(value))
        text.data_type = "s"
        return text

    for record in records:
        sheet.append([cell(value) for value in record])
    book.save(file)
    return file.getvalue()
