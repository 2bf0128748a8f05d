"""NumPy and Matrix Market files. Libraries parse them; nothing is ever unpickled."""

import io
import math
import re
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.io
from scipy import sparse

from ..._arrays import Csr
from ..._errors import InputError, some, warn
from ..._input.build import from_two_mode
from ..._input.objects import Chain
from ..._input.trajectories import factorised, steps_of
from ..._input.validate import MOST_STATES
from ..._memory import require_memory
from ..content import Runs
from ..options import Options
from ..source import parsing

SAVE = "Save the matrix with numpy.save, scipy.sparse.save_npz or as CSV."
# So many states cost a fraction of a second, used or not. Beyond that, at least one in so many must be used.
_ALWAYS_KEPT = 250_000
_MOST_UNUSED = 10


def read_npy(data: bytes) -> Chain:
    with parsing(".npy"):
        return Chain(_array(data))


def _array(data: bytes) -> np.ndarray:
    file = io.BytesIO(data)
    version = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(f"It holds pickled Python objects, which are never opened, because that can run code. {SAVE}")
    if math.prod(shape) * max(dtype.itemsize, 1) > len(data):
        raise InputError(f"Its header promises an array of shape {shape}, and the data is not there. Copy it again.")
    return np.load(io.BytesIO(data), allow_pickle=False)


def read_npz(archive: zipfile.ZipFile, data: bytes, options: Options) -> Chain | Runs:
    with parsing(".npz"):
        return _npz(archive, data, options)


def _npz(archive: zipfile.ZipFile, data: bytes, options: Options) -> Chain | Runs:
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
        check_declared_size(*map(int, arrays["shape"]))
        return Chain(checked_sparse(sparse.load_npz(io.BytesIO(data))))
    if are_runs(arrays, options):
        return Runs(steps_of([array.ravel() for array in arrays.values()]), ("one run for each key",))
    matrix = arrays[
        pick_variable({name: each.shape for name, each in arrays.items() if each.dtype.kind in "biufc"}, options)
    ]
    names = [each for each in arrays.values() if each.dtype.kind == "U" and each.shape * 2 == matrix.shape]
    return Chain(matrix, names[0].tolist() if len(names) == 1 else None)


def are_runs(arrays: Mapping[str, Any], options: Options) -> bool:
    """Several vectors of whole numbers or names. Times, or the columns of an edge list, are not runs."""
    if len(arrays) < 2 or options.variable is not None or options.implied_kind not in (None, "trajectory"):
        return False
    if not all(
        isinstance(each, np.ndarray) and each.size == max(each.shape, default=0) > 1 for each in arrays.values()
    ):
        return False
    stems = {re.sub(r"\d+", "", name) for name in arrays}
    return len(stems) == 1 or (
        len({each.size for each in arrays.values()}) > 1
        and all(len(np.unique(each)) < each.size for each in arrays.values())
    )


def pick_variable(shapes: Mapping[str, tuple[int, ...]], options: Options) -> str:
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


def check_declared_size(rows: int, columns: int, entries: int = 0) -> None:
    if max(rows, columns) > MOST_STATES:
        raise InputError(f"Its header declares {max(rows, columns):,} states, and the limit is {MOST_STATES:,}.")
    needed = 8 * int(max(rows, columns)) + 32 * entries
    require_memory(needed, f"The {rows:,} × {columns:,} matrix that its header declares", "Check the header.")


def is_mostly_unused(declared: int, used: int) -> bool:
    """Whether the states that a header declares and nothing uses are to be left out. If so, it says so."""
    if declared <= max(_ALWAYS_KEPT, _MOST_UNUSED * used):
        return False
    warn(f"It declares {declared:,} states and uses {used:,}. The others were left out, and these keep their numbers.")
    return True


def without_unused_states(chain: Chain) -> Chain:
    """Of a square sparse matrix."""
    if chain.matrix.shape[0] <= _ALWAYS_KEPT:
        return chain
    if not chain.matrix.nnz:
        raise InputError("The matrix is all zeros. A chain needs at least one transition.")
    entries = sparse.coo_array(chain.matrix)
    used, places = factorised(np.concatenate(entries.coords))
    if not is_mostly_unused(entries.shape[0], len(used)):
        return chain
    return Chain(
        sparse.coo_array((entries.data, tuple(places.reshape(2, -1))), shape=(len(used),) * 2), tuple(used.tolist())
    )


def two_mode_without_unused(matrix: Csr) -> Chain:
    entries = sparse.coo_array(matrix)
    (rows, row_places), (columns, column_places) = map(factorised, entries.coords)
    if not is_mostly_unused(sum(matrix.shape), len(rows) + len(columns)):
        return from_two_mode(matrix)
    used = sparse.coo_array((entries.data, (row_places, column_places)), shape=(len(rows), len(columns)))
    return from_two_mode(used, rows=[f"row {i}" for i in rows], columns=[f"column {j}" for j in columns])


def checked_sparse(matrix: Any) -> Any:
    """SciPy's compiled code trusts index arrays, so those from a file are checked first."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
        if np.any(np.diff(matrix.indptr) < 0):  # It passes over this if the last one is 0.
            raise ValueError("the row starts of its sparse matrix decrease")
    return matrix


def read_matrix_market(lines: list[str]) -> Chain:
    lines = [" ".join(line.split()) for line in lines]
    text = "\n".join(filter(None, lines)).encode() + b"\n"
    with parsing("Matrix Market"):
        rows, columns, entries, layout, field, _ = scipy.io.mminfo(io.BytesIO(text))
        check_declared_size(rows, columns, entries)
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
