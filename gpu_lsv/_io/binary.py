"""NumPy, MATLAB, Matrix Market and Excel files. Libraries parse them; nothing is ever unpickled."""

import contextlib
import io
import math
import re
import struct
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import scipy.io
from scipy import sparse

from .._errors import InputError, some
from .._input.objects import Chain
from .._input.validate import MOST_STATES
from .._memory import require_memory
from .numbers import is_number
from .options import Options
from .source import most_bytes
from .table import Row, Table, make_table

_MAT_COMPRESSED, _MAT_SPARSE = 15, 5
_MAT_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_SAVE = "Save the matrix with numpy.save, scipy.sparse.save_npz or as CSV."
_UNREADABLE = (
    (rb"\x80[\x02-\x05]", f"It is a Python pickle, which is never opened, because that can run code. {_SAVE}"),
    (rb"MATLAB 7\.3|\x89HDF", "It is an HDF5 or MATLAB 7.3 file. In MATLAB, save it again with save(..., '-v7')."),
    (rb"\xd0\xcf\x11\xe0", "It is an old or password-protected Excel file. Save it as .xlsx or CSV."),
    (rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd", "Of packed files, only gzip is read. Unpack it first."),
)


@contextlib.contextmanager
def _parsing(what: str) -> Iterator[None]:
    """These libraries have no error class of their own for a damaged file: any error means one."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"It is not a valid {what} file ({str(error)[:200]}). Save or copy it again.") from error


def read_binary(data: bytes, suffixes: list[str], options: Options) -> Chain | Table | None:
    """The content of a file that is not plain text, told by its first bytes. None for any other."""
    for magic, message in _UNREADABLE:
        if re.match(magic, data):
            raise InputError(message)
    if data.startswith(b"\x93NUMPY"):
        with _parsing(".npy"):
            return Chain(_array(data))
    if data.startswith(b"PK\x03\x04"):
        with _parsing("zip"):
            archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > most_bytes():
            raise InputError("Unpacked, it would not fit in this machine's memory. Store the chain as a sparse matrix.")
        if "xl/workbook.xml" in archive.namelist():
            return _workbook(data, options.sheet)
        with _parsing(".npz"):
            return _npz(archive, data, options)
    if data.startswith(b"MATLAB 5.0") or (".mat" in suffixes and b"\x00" in data[:20]):
        with _parsing("MATLAB"):
            return _matlab(data, options)
    return None


def _array(data: bytes) -> Any:
    file = io.BytesIO(data)
    version = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(f"It holds pickled Python objects, which are never opened, because that can run code. {_SAVE}")
    if math.prod(shape) * max(dtype.itemsize, 1) > len(data):
        raise InputError(f"Its header promises an array of shape {shape}, and the data is not there. Copy it again.")
    return np.load(io.BytesIO(data), allow_pickle=False)


def _npz(archive: zipfile.ZipFile, data: bytes, options: Options) -> Chain:
    members = {name.removesuffix(".npy"): name for name in archive.namelist() if name.endswith(".npy")}
    if not members:
        raise InputError("It is a zip archive, but neither .npz nor .xlsx. Unpack it, or save it as CSV.")
    arrays = {}
    for name, member in members.items():
        try:
            arrays[name] = _array(archive.read(member))
        except InputError:
            if len(members) == 1 or name == options.variable:
                raise
    if {"format", "shape", "data"} <= arrays.keys():
        _check_size(*map(int, arrays["shape"]))
        return Chain(_checked(sparse.load_npz(io.BytesIO(data))))
    matrix = arrays[_pick({name: each.shape for name, each in arrays.items() if each.dtype.kind in "biufc"}, options)]
    names = [each for each in arrays.values() if each.dtype.kind == "U" and each.shape * 2 == matrix.shape]
    return Chain(matrix, names[0].tolist() if len(names) == 1 else None)


def _matlab(data: bytes, options: Options) -> Chain:
    listed = {name: (shape, kind) for name, shape, kind in scipy.io.whosmat(io.BytesIO(data))}
    others = ("cell", "struct", "char", "object", "function", "opaque", "unknown")
    name = _pick({name: shape for name, (shape, kind) in listed.items() if kind not in others}, options)
    shape, kind = listed[name]
    _check_size(shape[0], shape[1], entries=0 if kind in ("sparse", "logical") else math.prod(map(int, shape)))
    if data.startswith(b"MATLAB 5.0"):
        data = dict(scipy.io.matlab.varmats_from_mat(io.BytesIO(data)))[name].getvalue()
        _check_matlab_tags(data)
    # In older SciPy, the conversion to a sparse matrix class fails on a big-endian file.
    matrix = scipy.io.loadmat(io.BytesIO(data), variable_names=[name], spmatrix=False)[name]
    if sparse.issparse(matrix):
        return Chain(_checked(matrix))
    # MATLAB keeps the pages of a stack along the last axis.
    return Chain(np.moveaxis(matrix, 2, 0) if matrix.ndim == 3 and shape[0] == shape[1] else matrix)


def _check_matlab_tags(data: bytes) -> None:
    """SciPy's reader crashes the interpreter on a part with a damaged type. `data` is a file of one variable."""
    tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
    variable = data[128:]
    if tag.unpack_from(variable)[0] == _MAT_COMPRESSED:
        variable = zlib.decompressobj().decompress(variable[8:], most_bytes())
    flags = tag.unpack_from(variable, 16)[0]
    array_class, is_complex = flags & 0xFF, bool(flags & 0x800)
    # After the flags come the shape, the name, a sparse matrix's two index arrays, and the values.
    position, types = 24, []
    for _ in range(3 + 2 * (array_class == _MAT_SPARSE) + is_complex):
        kind, size = tag.unpack_from(variable, position)
        types.append(kind & 0xFFFF)
        position += 8 if kind >> 16 else 8 + -(-size // 8) * 8  # A small part shares the 8 bytes of its tag.
    if not _MAT_SPARSE <= array_class <= 15 or not set(types[2:]) <= _MAT_NUMBER_TYPES:
        raise ValueError("a part of the variable has an unknown type")


def _pick(shapes: Mapping[str, tuple[int, ...]], options: Options) -> str:
    """The variable that was named, or else the only one that fits."""
    listed = some([f"{name} ({' × '.join(map(str, shape))})" for name, shape in shapes.items()], 20) or "none"
    if options.variable is not None:
        if options.variable not in shapes:
            raise InputError(f"It has no numeric variable {options.variable!r}. For --variable it has: {listed}.")
        return options.variable
    square = [name for name, shape in shapes.items() if len(shape) > 1 and shape[-1] == shape[-2] > 1]
    oblong = [name for name, shape in shapes.items() if name not in square and math.prod(shape) > 1]
    fitting = list(shapes) if len(shapes) == 1 else square if options.implied_kind in (None, "matrix") else oblong
    if len(fitting) != 1:
        raise InputError(f"It is not clear which variable is the chain. Name one with --variable: {listed}.")
    return fitting[0]


def _check_size(rows: int, columns: int, entries: int = 0) -> None:
    if max(rows, columns) > MOST_STATES:
        raise InputError(f"Its header declares {max(rows, columns):,} states, and the limit is {MOST_STATES:,}.")
    needed = 400 * int(max(rows, columns)) + 32 * entries
    require_memory(needed, f"The {rows:,} × {columns:,} matrix that its header declares", "Check the header.")


def _checked(matrix: Any) -> Any:
    """SciPy's compiled code trusts index arrays, so those from a file are checked first."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
        if np.any(np.diff(matrix.indptr) < 0):  # It passes over this if the last one is 0.
            raise ValueError("the row starts of its sparse matrix decrease")
    return matrix


def read_matrix_market(lines: list[str]) -> Chain:
    lines = [" ".join(line.split()) for line in lines]
    text = "\n".join(filter(None, lines)).encode() + b"\n"
    with _parsing("Matrix Market"):
        rows, columns, entries, layout, field, _ = scipy.io.mminfo(io.BytesIO(text))
        _check_size(rows, columns, entries)
        if entries > len(text) or 0 in (rows, columns):
            raise InputError(
                f"Its header promises {entries:,} entries of {rows:,} × {columns:,}, and they are not there."
            )
        # The parser stops at the first character that does not fit, and would read 0,5 as 0.
        count = 2 * (layout == "coordinate") + {"pattern": 0, "complex": 2}.get(field, 1)
        number = r"[-+]?\d+" if "integer" in field else r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|nan|inf)"
        entry = re.compile(rf"\s*(?:{number}(?:\s+|$)){{{count}}}", re.ASCII)
        body = ((i, line) for i, line in enumerate(lines, 1) if line.strip() and not line.lstrip().startswith("%"))
        next(body)
        for i, line in body:
            if not entry.fullmatch(line):
                raise InputError(f"Line {i} is not a Matrix Market entry of {count} plain numbers: {line[:60]!r}.")
        return Chain(scipy.io.mmread(io.BytesIO(text), spmatrix=False))


def _workbook(data: bytes, sheet: str | None) -> Table:
    import openpyxl

    with (
        _parsing(".xlsx"),
        contextlib.closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book,
    ):
        titles = [each.title for each in book.worksheets]
        if sheet is not None and sheet not in titles:
            raise InputError(f"It has no sheet {sheet!r}. For --sheet it has: {some(titles, 20)}.")
        chosen = [
            each for each in book.worksheets if each.title == sheet or (sheet is None and each.sheet_state == "visible")
        ]
        sheets = {each.title: rows for each in chosen if (rows := _sheet_rows(each))}
    # A cover or a page of notes has no two rows that end in a number.
    tables = [title for title, rows in sheets.items() if sum(is_number(row.cells[-1]) for row in rows) > 1] or list(
        sheets
    )
    if len(tables) > 1:
        raise InputError(f"Several sheets hold data. Name one with --sheet: {some(tables, 20)}.")
    return make_table(sheets[tables[0]] if tables else [], "\t")


def _sheet_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # The stated ones are often wrong.
    rows = []
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = ["" if value is None else unicodedata.normalize("NFC", str(value)).strip() for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
    return rows
