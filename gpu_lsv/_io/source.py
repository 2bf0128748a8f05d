"""From a path to bytes, and from bytes to text."""

import codecs
import gzip
import io
import os
import re
import sys
import unicodedata
import zlib
from pathlib import Path
from typing import IO

import psutil

from .._errors import InputError, warn

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COLOUR = re.compile("\x1b\\[[0-9;]*m")  # as left in text that was copied from a terminal
_LINE_END = re.compile("\r\r\n|\r\n|[\r\n\x85\u2028\u2029]")


def most_bytes() -> int:
    """The size limit of a file, packed or unpacked: reading takes several copies."""
    return int(psutil.virtual_memory().total // 6)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The content of a file, or of standard input for "-", unpacked if it is gzip."""
    try:
        if path == "-":
            data = _limited(sys.stdin.buffer)
        else:
            with Path(path).open("rb") as file:
                _check_size(os.fstat(file.fileno()).st_size)
                data = _limited(file)
    except OSError as error:
        raise InputError(f"It cannot be read: {error.strerror}. Check the path.") from error
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return _limited(gzip.GzipFile(fileobj=io.BytesIO(data)))
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"It is a damaged gzip file ({error}). Copy or download it again.") from error


def _limited(file: IO[bytes] | gzip.GzipFile) -> bytes:
    pieces, size = [], 0
    while piece := file.read(2**24):
        pieces.append(piece)
        _check_size(size := size + len(piece))
    return b"".join(pieces)


def _check_size(size: int) -> None:
    if size > most_bytes():
        raise InputError(
            f"It holds more than {most_bytes() / 2**30:.1f} GiB, too much to read in this machine's memory. "
            "Store the chain as a sparse matrix, with scipy.sparse.save_npz."
        )


def lines_of(data: bytes, encoding: str | None) -> list[str]:
    """Decode, and split at any kind of line end."""
    text = _decode(data, encoding).replace("\ufeff", "").rstrip("\x1a\x00")
    text = unicodedata.normalize("NFC", _COLOUR.sub("", text))
    if found := re.search("[\x00-\x08\x0e-\x1a]", text):
        raise InputError(
            f"It is not text, and no format that can be read: line {_line_at(text[: found.start()])} has the "
            f"character {found[0]!r}. If it is text, name its encoding with --encoding."
        )
    return _LINE_END.split(text)


def _line_at(text: str) -> int:
    return len(_LINE_END.findall(text)) + 1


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
