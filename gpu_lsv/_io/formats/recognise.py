"""Tells a file's format by its content."""

import re
from dataclasses import replace

from ..._errors import InputError
from ..._input.objects import Chain
from ..content import Edges, Runs
from ..options import Options
from ..source import opened_zip, text_of
from ..table import Table
from .arrays import SAVE, read_matrix_market, read_npy, read_npz
from .frames import read_parquet
from .graphs import read_graph
from .json_text import read_json
from .matlab import read_matlab
from .printed import rewritten, without_fence
from .text import table_of
from .workbook import read_workbook

Content = Table | Chain | Edges | Runs

_AS_CSV = "write.csv(x, 'chain.csv')"
_UNREAD = (
    (rb"\x80[\x02-\x05]", f"It is a Python pickle, which is never opened, because that can run code. {SAVE}"),
    (rb"MATLAB 7\.3", "It is a MATLAB 7.3 file, which is HDF5. In MATLAB, save it again with save(..., '-v7')."),
    (
        rb"\x89HDF",
        f"It is an HDF5 file (.h5, .h5ad), which is not read. Load it in Python, with h5py or anndata. {SAVE}",
    ),
    (rb"\xd0\xcf\x11\xe0", "It is an old (.xls) or password-protected Excel file. Save it as .xlsx or CSV."),
    (rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!", "Of packed files, gzip, zip, bz2 and xz are read. Unpack it first."),
    (rb"[XB]\n\x00\x00\x00[\x02\x03]", f"It is an R file (.rds), which is not read. In R, export it with {_AS_CSV}."),
    (rb"RD[XAB][23]\n", f"It is an R workspace (.RData), which is not read. In R, export the chain with {_AS_CSV}."),
    (
        rb"SQLite format 3|<stata_dta>|\$FL[23]@",
        "It is an SQLite, Stata or SPSS file, which is not read. Export it as CSV.",
    ),
    (rb"%PDF-", "It is a PDF file, which is not read. Save the table as CSV."),
)
_UNREAD_TEXT = (
    (
        rb"(?s).{0,2000}?\\begin\{(tabular|longtable|array|[pb]?matrix)",
        "It is a LaTeX table, which is not read. Save it as CSV.",
    ),
    (
        rb"\s*(strict\s+)?(di)?graph\b[^\n\[]*\{",
        "It is a Graphviz file, which is not read. Save it as GraphML or as an edge list.",
    ),
    (
        rb"(?i)\s*<(\?xml|!doctype|html|table)\b",
        "It is XML or HTML, of which only GraphML and GEXF are read. Save it as CSV.",
    ),
)


def content_of(data: bytes, suffixes: list[str], options: Options, keep_spelling: bool) -> tuple[Content, Options]:
    """What the file holds, and the options with whatever its format has settled."""
    _refuse(data, _UNREAD)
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
    _refuse(text, _UNREAD_TEXT)
    text, options = rewritten(text, options)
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


def _refuse(data: bytes, formats: tuple[tuple[bytes, str], ...]) -> None:
    for beginning, message in formats:
        if re.match(beginning, data[:5000]):
            raise InputError(message)


def _refuse_options(options: Options, *names: str) -> None:
    if "variable" in names and options.variable is not None:
        raise InputError("--variable is for .mat and .npz files, and this is neither.")
    if "sheet" in names and options.sheet is not None:
        raise InputError("--sheet is for .xlsx files, and this is not one.")
