"""The time series that GROMACS and PLUMED write, brought back to plain rows under a heading."""

import re

from ..._errors import InputError

_GRACE_LINE = re.compile(rb"(?m)^@\s*(title|xaxis|yaxis|TYPE|s\d+|view|legend)\b")
_GRACE_BLOCK = re.compile(rb"(?m)(?:^@[^\n]*\n(?:#[^\n]*\n)*)+")
_FIELDS = b"#! FIELDS "
# The commands at the top of an .xvg file come within so many bytes.
_START = 20_000


def with_plain_headings(text: bytes) -> bytes:
    """Any other text stays as it is. Lines keep their numbers, and a heading that recurs marks a join."""
    if text.startswith(_FIELDS) or b"\n" + _FIELDS in text[:_START]:
        return text.replace(_FIELDS, b"")
    if not _GRACE_LINE.search(text[:_START]):
        return text
    first_row = re.search(rb"(?m)^ *[-+.\d][^\n]*", text)
    heading = _xvg_heading(text[: first_row.start()], len(first_row[0].split())) if first_row else b""
    # A line with an ampersand ends a set of data. The next set is another run.
    text = re.sub(rb"(?m)^&\s*\Z", b"", text)
    text = re.sub(rb"(?m)^& *\n(?![@#])", b"@\n", text).replace(b"\n&", b"\n#")
    return _GRACE_BLOCK.sub(lambda block: b"#\n" * (block[0].count(b"\n") - 1) + heading + b"\n", text)


def _xvg_heading(commands: bytes, width: int) -> bytes:
    """The first column is the time. The others go by their legends."""
    axis = re.search(rb'@\s*xaxis\s+label\s+"([^"]*)"', commands)
    if axis and not re.search(rb"(?i)time|frame|step|^t\b|^$", axis[1]):
        raise InputError(
            f"It is an .xvg plot against {axis[1][:40].decode(errors='replace')!r}, and no series in time. "
            "From gmx cluster, give the file that -clid writes."
        )
    if width == 2:
        return b"time state"
    legends = dict(re.findall(rb'@\s*s(\d+)\s+legend\s+("[^"]+")', commands))
    return b" ".join([b"time", *(legends.get(b"%d" % number, b"s%d" % number) for number in range(width - 1))])
