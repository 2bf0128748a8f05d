"""Results go to standard output or to a file, and everything else to standard error."""

import importlib
import os
import stat
import sys
from argparse import Namespace
from pathlib import Path

from .._errors import InputError
from .._io.write import check_writable, workbook_of, write_atomically
from .._text import Records, csv_table, printable

_ENDINGS = {".json": "json", ".csv": "csv", ".tsv": "csv", ".xlsx": "csv", ".tex": "latex"}
_PACKERS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_UNWRITTEN = (
    ".xls",
    ".ods",
    ".parquet",
    ".feather",
    ".npy",
    ".npz",
    ".mat",
    ".h5",
    ".h5ad",
    ".rds",
    ".zip",
    ".zst",
    ".pkl",
)


def note(message: str) -> None:
    print(f"gpu-lsv: {printable(message)}", file=sys.stderr)


def check_paths(arguments: Namespace, *, inputs: tuple[str, ...], outputs: tuple[str, ...]) -> None:
    """Before any work: the outputs can be written, and none would replace an input or another output."""
    seen: dict[object, str] = {}
    for name in inputs:
        given = getattr(arguments, name) or []
        seen |= {_identity(path): name for path in ([given] if isinstance(given, str) else given)}
    for name in outputs:
        if (path := getattr(arguments, name)) not in (None, "-"):
            check_writable(path)
            if (other := seen.setdefault(_identity(path), name)) != name:
                what = "the input file" if other == "file" else f"the file of --{other}"
                raise InputError(f"--{name} {path} would overwrite {what}. Choose another name.")


def _identity(path: str) -> object:
    """The same for all the names of one file, standard input's among them."""
    try:
        status = os.fstat(sys.stdin.fileno()) if path == "-" else Path(path).stat()
    except (OSError, ValueError, AttributeError):
        return Path(path).resolve()
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else Path(path).absolute()


def _endings(out: str | None) -> tuple[str, str]:
    """That of the format, and that of the packing or an empty one."""
    path = Path((out or "").lower())
    return (Path(path.stem).suffix, path.suffix) if path.suffix in _PACKERS else (path.suffix, "")


def chosen_format(arguments: Namespace) -> str:
    ending = _endings(arguments.out)[0]
    if ending in _UNWRITTEN and arguments.format is None:
        raise InputError(
            f"{ending} files are not written. End --out in .csv, .tsv, .xlsx or .json, with .gz if you like."
        )
    if ending == ".xlsx" and arguments.format not in (None, "csv"):
        raise InputError(f"A workbook holds a table, and not --format {arguments.format}. Leave one of them out.")
    return arguments.format or _ENDINGS.get(ending, "table")


def emit(content: str | Records, out: str | None) -> None:
    """Records are written as the file's ending says, and as CSV if it says nothing."""
    ending, packing = _endings(out)
    if not isinstance(content, str) and ending != ".xlsx":
        content = csv_table(content, "\t" if ending == ".tsv" else ",")
    if out in (None, "-"):
        sys.stdout.write(str(content))
        return
    data = content.encode() if isinstance(content, str) else workbook_of(content)
    write_atomically(str(out), importlib.import_module(_PACKERS[packing]).compress(data) if packing else data)
    note(f"wrote {out}")
