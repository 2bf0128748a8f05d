"""From a path to bytes, and from bytes to text."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import os
import re
import sys
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import psutil

from .._errors import InputError, some, warn
from .content import NeedsSpelling

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COLOUR = re.compile("\x1b\\[[0-9;]*m")  # as left in text that was copied from a terminal
_LINE_ENDS = ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029", "\n")
_PLAIN_ASCII = bytes([*b"\t\n\r", *range(32, 127)])
_NOT_CONTROL = bytes([*range(9, 14), *range(27, 256)])
_PACKINGS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh\d1AY": ("bz2", bz2.open),
    rb"\xfd7zXZ": ("xz", lzma.open),
}
# Real tables seldom pack more than 50-fold. A small file is unpacked however tightly it was packed.
_MOST_PACKING = 200
_ALWAYS_UNPACKED = 2**26


def most_bytes() -> int:
    """The size limit of a file, packed or unpacked: reading takes several copies."""
    return int(psutil.virtual_memory().total // 6)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The content of a file, or of standard input for "-", unpacked."""
    try:
        if path == "-":
            data = _limited(sys.stdin.buffer)
        else:
            with Path(path).open("rb") as file:
                size = os.fstat(file.fileno()).st_size
                _check_size(size)
                data = file.read() if size else _limited(file)  # A pipe has no size.
    except OSError as error:
        raise InputError(f"It cannot be read: {error.strerror}. Check the path.") from error
    for beginning, (name, opener) in _PACKINGS.items():
        if re.match(beginning, data):
            packed = io.BytesIO(data)
            with parsing(name, "It is a damaged {} file"):
                data = _limited(opener(packed), packed)
            break
    return _only_member(data) if data.startswith(b"PK\x03\x04") else data


def _limited(file: Any, packed: IO[bytes] | None = None) -> bytes:
    pieces, size = [], 0
    while piece := file.read(2**24):
        pieces.append(piece)
        size += len(piece)
        _check_size(size)
        if packed is not None:
            _check_packing(size, packed.tell())
    return b"".join(pieces)


def _check_packing(size: int, packed_size: int) -> None:
    if size > max(_ALWAYS_UNPACKED, _MOST_PACKING * packed_size):
        raise InputError(
            f"It unpacks to more than {_ALWAYS_UNPACKED // 2**20} MiB, and to over {_MOST_PACKING} times its size, "
            "which could use up the memory. If it is real data, unpack it first."
        )


def opened_zip(data: bytes) -> zipfile.ZipFile:
    """zipfile unpacks no more than a member declares."""
    with parsing("zip"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    _check_size(sum(member.file_size for member in archive.infolist()))
    # An array of zeros packs as tightly as that, and costs no more than its size.
    _check_packing(sum(each.file_size for each in archive.infolist() if not each.filename.endswith(".npy")), len(data))
    return archive


def _only_member(data: bytes) -> bytes:
    """A plain zip archive stands for the file in it. Workbooks and .npz files are archives too, and stay whole."""
    archive = opened_zip(data)
    names = [name for name in archive.namelist() if not name.endswith(("/", ".DS_Store")) and "__MACOSX" not in name]
    if "xl/workbook.xml" in names or any(name.endswith(".npy") for name in names):
        return data
    if "content.xml" in names:
        raise InputError("It is an OpenDocument file (.ods), which is not read. Save it as .xlsx or CSV.")
    if len(names) != 1:
        raise InputError(
            f"It is a zip archive of {len(names)} files: {some(names)}. Unpack it, and name the one to read."
        )
    with parsing("zip"):
        return archive.read(names[0])


@contextlib.contextmanager
def parsing(what: str, wording: str = "It is not a valid {} file") -> Iterator[None]:
    """Libraries have no error class of their own for a damaged file: any error means one."""
    try:
        yield
    except (InputError, NeedsSpelling):
        raise
    except Exception as error:
        raise InputError(f"{wording.format(what)} ({str(error)[:200]}). Save or copy it again.") from error


def _check_size(size: int) -> None:
    if size > most_bytes():
        raise InputError(
            f"It holds more than {most_bytes() / 2**30:.1f} GiB, too much to read in this machine's memory. "
            "Store the chain as a sparse matrix, with scipy.sparse.save_npz."
        )


def text_of(data: bytes, encoding: str | None) -> bytes:
    """UTF-8, with one kind of line end and no control characters."""
    if encoding is None and not data.translate(None, _PLAIN_ASCII):
        return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data
    text = _decode(data, encoding).replace("\ufeff", "").rstrip("\x1a\x00")
    text = unicodedata.normalize("NFC", _COLOUR.sub("", text))
    for line_end in _LINE_ENDS:
        text = text.replace(line_end, "\n")
    utf8 = text.encode(errors="backslashreplace")
    if controls := utf8.translate(None, _NOT_CONTROL):
        line = utf8.count(b"\n", 0, utf8.index(controls[0])) + 1
        raise InputError(
            f"It is not text, and no format that can be read: line {line} has the "
            f"character {chr(controls[0])!r}. If it is text, name its encoding with --encoding."
        )
    return utf8


def _line_at(text: str) -> int:
    return len(re.findall("|".join(_LINE_ENDS), text)) + 1


def _decode(data: bytes, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _BOMS if data.startswith(mark)), None)
    head = data[:4096]
    if encoding is None and head.count(0) > len(head) / 4:  # UTF-16 without its mark
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(f"There is no text encoding {encoding!r}. Try utf-8, utf-16 or cp1252.") from error
    except UnicodeDecodeError as error:
        line = _line_at(data[: error.start].decode(encoding or "utf-8", "replace"))
        if encoding is not None:
            raise InputError(f"Line {line} is not valid {encoding}. Name the right one with --encoding.") from error
    # The code page changes only how names are spelled. Parts that are UTF-8, as in joined files, stay so.
    warn(f"Line {line} is not UTF-8, and was read as Windows-1252. If names look wrong, give --encoding.")
    text = data.decode("utf-8", "surrogateescape")
    return text.translate(
        {0xDC00 + byte: bytes([byte]).decode("cp1252", "backslashreplace") for byte in range(128, 256)}
    )
