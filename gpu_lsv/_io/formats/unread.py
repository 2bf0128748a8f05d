"""Formats that are known and not read. Each is named with a way out, so that none is taken for a table."""

import re

from ..._errors import InputError
from .arrays import SAVE

# A format shows itself within so many bytes.
_START = 5000
_AS_CSV = "Export the table as CSV."
_FROM_R = "In R, export it with write.csv(x, 'chain.csv')."
_FROM_OCTAVE = "In Octave, save it with save('-v7', 'chain.mat', 'x')."
_AS_GRAPH = "Save it as GraphML, as Pajek's .net or as an edge list, as igraph and Gephi can."
_DISCRETISE = "Give each frame a state, as gmx cluster -clid does, and save those."

_BINARY = (
    (rb"\x80[\x02-\x05]", "a Python pickle", f"Opening one can run code. {SAVE}"),
    (rb"MATLAB 7\.3", "a MATLAB 7.3 file (HDF5)", "In MATLAB, save it again with save(..., '-v7')."),
    (rb"\x89HDF", "an HDF5 file (.h5, .h5ad)", f"Load it in Python, with h5py or anndata. {SAVE}"),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", f"Load it in Python, with xarray. {SAVE}"),
    (rb"Octave-1-[LB]", "an Octave binary file", _FROM_OCTAVE),
    (rb"\xd0\xcf\x11\xe0", "an old (.xls) or password-protected Excel file", "Save it as .xlsx or CSV."),
    (rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!|\x04\x22\x4d\x18", "a zstd, 7z, RAR or LZ4 archive", "Unpack it first."),
    (rb"(?s).{257}ustar[ \x00]", "a tar archive", "Unpack it first."),
    (rb"[XB]\n\x00\x00\x00[\x02\x03]|A\n[23]\n\d{6}\n", "an R file (.rds)", _FROM_R),
    (rb"RD[XAB][23]\n", "an R workspace (.RData)", _FROM_R),
    (rb"SQLite format 3|(?s:.{8})DUCK", "an SQLite or DuckDB database", _AS_CSV),
    (rb"<stata_dta>|[\x6e-\x73][\x01\x02]\x01\x00", "a Stata file (.dta)", "In Stata, use export delimited."),
    (rb"\$FL[23]@|(?s:.{0,500})SPSSPORT", "an SPSS file (.sav, .por)", _AS_CSV),
    (rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB", "a SAS file (.sas7bdat, .xpt)", "In SAS, use proc export."),
    (rb"Obj\x01|ORC[\x00-\x1f]", "an Avro or ORC file", "Save it as Parquet or CSV."),
    (rb"\x00\x00\x07[\xc9\xcb]|(?s:.{4})CORD", "a file of coordinates (.xtc, .trr, .dcd)", _DISCRETISE),
    (rb"%PDF-|\{\\rtf", "a PDF or RTF document", _AS_CSV),
)
_COMMENTS = rb"(?:\s|/\*(?s:.*?)\*/|(?://|#|%|--)[^\n]*\n)*+"
_TEXT = (
    (rb"(?s).{0,2000}?\\begin\{(tabular|longtable|array|[pb]?matrix)", "a LaTeX table", _AS_CSV),
    (rb"(?i)\s*<(\?xml|!doctype|html|table)\b", "XML or HTML other than GraphML and GEXF", _AS_CSV),
    (rb"/\* XPM \*/", "an XPM picture", "From gmx cluster, save the clusters with -clid."),
    (_COMMENTS + rb"(?i:(strict\s+)?(di)?graph)\b[^\n\[,;]*\s*\{", "a Graphviz file (.dot)", _AS_GRAPH),
    (rb"(?i)\s*dl[\s,]+(n[rcm]?\s*=?\s*\d|format\b)", "a UCINET DL file", _AS_GRAPH),
    (rb"(?i)\s*nodedef>", "a GUESS file (.gdf)", _AS_GRAPH),
    (rb"(?i)\s*\*(node|tie) (data|properties)", "a NetDraw file (.vna)", _AS_GRAPH),
    (_COMMENTS + rb"(LEDA\.GRAPH|\(tlp )", "a LEDA or Tulip graph", _AS_GRAPH),
    (rb"(c\b[^\n]*\n|\n)*+p (sp|max|min|edge|col) +\d+ +\d+\s", "a DIMACS graph", _AS_GRAPH),
    (rb"(\d+( [^\n]*)?\n)++#\n\d+ \d+", "a Trivial Graph Format file (.tgf)", _AS_GRAPH),
    (
        rb"(#[^\n]*\n)*?# (path flow name|node(_id)? (module|cluster))",
        "a result of Infomap",
        "Give the network itself.",
    ),
    (rb"[^\n]*\n[ \d]+\n[RrPpCcIi][SsUuHhZzRr][AaEe]( +\d+){3,4} *\n *\(", "a Harwell-Boeing matrix", SAVE),
    (_COMMENTS + rb"(?i:@relation)\s", "a Weka file (.arff)", _AS_CSV),
    (
        _COMMENTS + rb"(?i:(create|drop) table|insert into|begin transaction|pragma \w+ ?=|set \w+ = )",
        "an SQL dump",
        _AS_CSV,
    ),
    (rb"\s*(\w+ *<-\s*)?structure\(", "R code, as dput writes it", _FROM_R),
    (
        rb"(?s)(#[^\n]*\n)*?# name: [^\n]*\n# type: (?!matrix\n# rows(?!.*\n# name: ))",
        "an Octave text file",
        _FROM_OCTAVE,
    ),
    (rb"(ATOM|HETATM|CRYST1|MODEL) +\d+[ .\n]|HEADER {4}\S", "a file of coordinates (.pdb)", _DISCRETISE),
)
# The next columns of a matrix that was too wide for the screen, as R, MATLAB or Octave, and pandas print them.
_WRAPPED = (rb"\n +\[,(?!1\])\d+\]", rb"\n *Columns? \d+( through| and|:?\n)", rb"  \\\n")


def refuse_unread_binary(data: bytes) -> None:
    _refuse(data, _BINARY)


def refuse_unread_text(text: bytes) -> None:
    _refuse(text, _TEXT)
    if _is_lgl(text[:_START]):
        raise InputError(
            f"It is an LGL graph, which is not read. {_AS_GRAPH} If it holds runs, part them by empty lines."
        )
    is_printed = any(sign in text[:_START] for sign in (b"[,1]", b"Column", b"  \\\n"))
    if is_printed and any(re.search(pattern, b"\n" + text) for pattern in _WRAPPED):
        raise InputError(
            "It is a printed table whose columns are wrapped into several blocks. Save it with write.csv in R, "
            "writematrix in MATLAB or to_csv in pandas."
        )


def _refuse(data: bytes, formats: tuple[tuple[bytes, str, str], ...]) -> None:
    for beginning, name, cure in formats:
        if re.match(beginning, data[:_START]):
            raise InputError(f"It is {name}, which is not read. {cure}")


def _is_lgl(start: bytes) -> bool:
    """Each node stands behind a "#", over its neighbours. Unlike the frames of a run, those do not repeat."""
    if not re.fullmatch(rb"(?:# \S+\n(?:[^\s#,;]+(?: [-+.\deE]+)?\n)*+){2,}+", start.rpartition(b"\n")[0] + b"\n"):
        return False
    whole_blocks = (b"\n" + start).split(b"\n# ")[1:-1]
    neighbours = [block.split(b"\n")[1:] for block in whole_blocks]
    return any(neighbours) and 2 * sum(len(set(each)) == len(each) for each in neighbours) > len(neighbours)
