"""Tells a file's format by its content."""

from dataclasses import replace

from ..._errors import InputError
from ..._input.objects import Chain
from ..content import Edges, Runs
from ..options import Options
from ..source import opened_zip, text_of
from ..table import Table
from .arrays import read_matrix_market, read_npy, read_npz
from .frames import read_parquet
from .graphs import read_graph
from .json_text import read_json
from .matlab import read_matlab
from .printed import rewritten, without_fence
from .series import with_plain_headings
from .text import table_of
from .unread import refuse_unread_binary, refuse_unread_text
from .workbook import read_workbook

Content = Table | Chain | Edges | Runs


def content_of(data: bytes, suffixes: list[str], options: Options, keep_spelling: bool) -> tuple[Content, Options]:
    """What the file holds, and the options with whatever its format has settled."""
    refuse_unread_binary(data)
    content = _binary(data, suffixes, options, keep_spelling)
    if content is not None:
        return content, replace(options, header=True) if _is_arrow(data) else options
    _refuse_options(options, "variable", "sheet")
    text = without_fence(text_of(data, options.encoding))
    if text[:1000].lstrip().lower().startswith(b"%%matrixmarket"):
        return read_matrix_market(text.decode().split("\n")), options
    for read in (read_graph, read_json):
        content = read(text, options)
        if content is not None:
            return content, options
    refuse_unread_text(text)
    text, options = rewritten(with_plain_headings(text), options)
    return table_of(text, options.delimiter, options.decimal, keep_spelling), options


def _binary(data: bytes, suffixes: list[str], options: Options, keep_spelling: bool) -> Content | None:
    if data.startswith(b"PK\x03\x04"):
        archive = opened_zip(data)
        if "xl/workbook.xml" in archive.namelist():
            _refuse_options(options, "variable")
            return read_workbook(archive, data, options.sheet)
        _refuse_options(options, "sheet")
        return read_npz(archive, data, options)
    if data.startswith(b"MATLAB 5.0") or (".mat" in suffixes and b"\x00" in data[:20]):
        _refuse_options(options, "sheet")
        return read_matlab(data, options)
    if data.startswith(b"\x93NUMPY"):
        _refuse_options(options, "sheet")
        return read_npy(data)
    if _is_arrow(data):
        _refuse_options(options, "variable", "sheet")
        return read_parquet(data, keep_spelling)
    return None


def _is_arrow(data: bytes) -> bool:
    """These always have headings."""
    return data.startswith(b"ARROW1\x00") or (data.startswith(b"PAR1") and b"\x00" in data)


def _refuse_options(options: Options, *names: str) -> None:
    if "variable" in names and options.variable is not None:
        raise InputError("--variable is for .mat and .npz files, and this is neither.")
    if "sheet" in names and options.sheet is not None:
        raise InputError("--sheet is for .xlsx files, and this is not one.")
