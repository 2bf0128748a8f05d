"""MATLAB files up to version 7. SciPy parses them."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.io
from scipy import sparse

from ..._input.objects import Chain
from ..._input.trajectories import steps_of
from ..content import Runs
from ..options import Options
from ..source import most_bytes, parsing
from .arrays import check_declared_size, checked_sparse, pick_variable

_MAT_COMPRESSED, _MAT_SPARSE = 15, 5
_MAT_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_MAT_MATRIX, _MAT_CELL, _MAT_STRUCT, _MAT_CHAR, _MAT_LAST_NUMERIC = 14, 1, 2, 4, 15
_MAT_TEXT_TYPES = {16, 17, 18}
# Deeper nests of structs and cells are no way to keep a chain.
_DEEPEST = 10


def read_matlab(data: bytes, options: Options) -> Chain | Runs:
    with parsing("MATLAB"):
        return _content(data, options)


def _content(data: bytes, options: Options) -> Chain | Runs:
    listed = {name: (shape, kind) for name, shape, kind in scipy.io.whosmat(io.BytesIO(data))}
    plain = {
        name: shape
        for name, (shape, kind) in listed.items()
        if kind not in ("cell", "struct", "char", "object", "function", "opaque", "unknown")
    }
    wanted = options.variable
    if wanted in plain or (wanted is None and any(_fits(shape, options) for shape in plain.values())):
        name = pick_variable(plain, options)
        shape, kind = listed[name]
        check_declared_size(
            shape[0], shape[1], entries=0 if kind in ("sparse", "logical") else math.prod(map(int, shape))
        )
        return _chain(_load(data, name))
    nested: dict[str, Any] = {}
    for name, (_, kind) in listed.items():
        if kind in ("cell", "struct") and (wanted is None or wanted.split(".")[0] == name):
            nested |= _parts(name, _load(data, name))
    name = (
        pick_variable(plain | {name: _shape(part) for name, part in nested.items()}, options)
        if wanted
        else _only(plain, nested, options)
    )
    if name in plain:
        return _chain(_load(data, name))
    if nested[name].dtype == object:
        return Runs(steps_of([np.ravel(run) for run in nested[name].ravel()]), (f"one run for each cell of {name}",))
    return _chain(nested[name])


def _fits(shape: tuple[int, ...], options: Options) -> bool:
    is_square = shape[-1] == shape[-2] > 1
    return is_square if options.implied_kind in (None, "matrix") else not is_square and math.prod(shape) > 1


def _shape(part: Any) -> tuple[int, ...]:
    return (1, part.size + 1) if part.dtype == object else part.shape


def _only(plain: dict[str, Any], nested: dict[str, Any], options: Options) -> str:
    cells = [name for name, part in nested.items() if part.dtype == object]
    shapes = plain | {name: part.shape for name, part in nested.items() if name not in cells}
    if len(cells) == 1 and not any(_fits(shape, options) for shape in shapes.values()):
        return cells[0]
    return pick_variable(shapes, options)


def _parts(name: str, value: Any) -> dict[str, Any]:
    """The numeric arrays in a struct, by names such as model.T, and cell arrays of numeric vectors."""
    if sparse.issparse(value) or value.dtype.kind in "biufc":
        return {name: value}
    if value.dtype.names and value.size == 1:
        parts = (_parts(f"{name}.{field}", value[field].item()) for field in value.dtype.names)
        return {path: part for found in parts for path, part in found.items()}
    if value.dtype != object or not value.size:
        return {}
    if all(isinstance(each, np.ndarray) and each.dtype.kind in "iuf" and min(each.shape) <= 1 for each in value.flat):
        return {name: value}
    parts = (_parts(f"{name}.{number}", each) for number, each in enumerate(value.flat, 1))
    return {path: part for found in parts for path, part in found.items()}


def _chain(matrix: Any) -> Chain:
    if sparse.issparse(matrix):
        return Chain(checked_sparse(matrix))
    # MATLAB keeps the pages of a stack along the last axis.
    return Chain(np.moveaxis(matrix, 2, 0) if matrix.ndim == 3 and matrix.shape[0] == matrix.shape[1] else matrix)


def _load(data: bytes, name: str) -> Any:
    if data.startswith(b"MATLAB 5.0"):
        data = dict(scipy.io.matlab.varmats_from_mat(io.BytesIO(data)))[name].getvalue()
        tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
        variable = data[128:]
        if tag.unpack_from(variable)[0] == _MAT_COMPRESSED:
            variable = zlib.decompressobj().decompress(variable[8:], most_bytes())
        _check_tags(memoryview(variable)[8:], tag, _DEEPEST)
    # In older SciPy, the conversion to a sparse matrix class fails on a big-endian file.
    return scipy.io.loadmat(io.BytesIO(data), variable_names=[name], spmatrix=False)[name]


def _elements(body: memoryview, tag: struct.Struct) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(body):
        kind, size = tag.unpack_from(body, position)
        if kind >> 16:  # A small part shares the 8 bytes of its tag.
            yield kind & 0xFFFF, body[position + 4 : position + 8]
            position += 8
        else:
            yield kind, body[position + 8 : position + 8 + size]
            position += 8 + 8 * math.ceil(size / 8)


def _check_tags(body: memoryview, tag: struct.Struct, depth: int) -> None:
    """SciPy's reader crashes the interpreter on a part with a damaged type. `body` is one array's content."""
    if not body:
        return
    flags = tag.unpack_from(body, 8)[0]
    array_class, is_complex = flags & 0xFF, bool(flags & 0x800)
    # After the flags come the shape and the name, and then the contents.
    (_, shape), _, *contents = _elements(body[16:], tag)
    if array_class in (_MAT_CELL, _MAT_STRUCT) and depth > 0:
        arrays = contents[2:] if array_class == _MAT_STRUCT else contents
        count = math.prod(np.frombuffer(shape, f"{tag.format[0]}i4").tolist())
        if count > max(len(arrays), 1) or any(kind != _MAT_MATRIX for kind, _ in arrays):
            raise ValueError("a cell array or struct lacks some of its parts")
        for _, inner in arrays:
            _check_tags(inner, tag, depth - 1)
        return
    allowed = _MAT_NUMBER_TYPES | _MAT_TEXT_TYPES if array_class == _MAT_CHAR else _MAT_NUMBER_TYPES
    # A sparse matrix has two index arrays before its values.
    needed = 1 + 2 * (array_class == _MAT_SPARSE) + is_complex
    is_known = _MAT_CHAR <= array_class <= _MAT_LAST_NUMERIC and len(contents) >= needed
    if not is_known or not all(kind in allowed for kind, _ in contents[:needed]):
        raise ValueError("a part of the variable has an unknown type")
