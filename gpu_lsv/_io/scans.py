"""Looks through the bytes of a long text, in pieces that fit in a core's cache."""

from collections.abc import Iterator

import numpy as np

from .. import _kernels
from .._arrays import Host

_CACHED_BYTES = 2**17
_PRINTABLE = bytes([9, 10, 13, *range(32, 127)])


def _cached_pieces(data: memoryview, overlap: int = 0) -> Iterator[Host]:
    """The bytes in arrays that fit in a core's cache. Each begins with the end of the one before."""
    array = np.frombuffer(data, np.uint8)
    for start in range(0, len(array), _CACHED_BYTES):
        yield array[max(start - overlap, 0) : start + _CACHED_BYTES]


def count_of(data: memoryview, byte: bytes) -> int:
    """Several times faster than `bytes.count`."""
    return sum(int(np.count_nonzero(piece == ord(byte))) for piece in _cached_pieces(data))


def is_plain_ascii(data: bytes) -> bool:
    """Printable characters, tabs and line ends."""
    if _kernels.cpu is not None:
        return _kernels.cpu.is_plain_ascii(data)
    for piece in _cached_pieces(memoryview(data)):
        if piece.max() > ord("~"):
            return False
        has_only_line_feeds = np.count_nonzero(piece < ord(" ")) == np.count_nonzero(piece == ord("\n"))
        if not has_only_line_feeds and piece.tobytes().translate(None, _PRINTABLE):
            return False
    return True


def has_leading_zeros(middle: memoryview, delimiter: str) -> bool:
    """As in the id 007, which is not the id 7. The delimiter is one ASCII character."""
    if _kernels.cpu is not None:
        return _kernels.cpu.has_leading_zeros(middle, delimiter.encode())
    separators = set(f'{delimiter}\n\t "'.encode())
    for piece in _cached_pieces(middle, overlap=2):
        before = np.flatnonzero((piece[1:-1] == ord("0")) & ~_is_digit(piece[:-2]))
        if set(piece[before[_is_digit(piece[before + 2])]].tobytes()) & separators:
            return True
    return False


def _is_digit(characters: Host) -> Host:
    """A smaller byte wraps round to a large one."""
    return characters - ord("0") < 10
