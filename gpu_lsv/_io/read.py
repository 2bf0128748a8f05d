"""Tells what a file holds, and makes a chain of it."""

import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from .._errors import InputError, warn
from .._input.build import from_counts, from_two_mode
from .._input.objects import Chain, aligned
from .._input.trajectories import from_trajectories
from .binary import read_binary, read_matrix_market
from .lists import edge_header, read_edges, read_trajectories, state_column, usual_width
from .matrix import find_square, read_matrix
from .numbers import is_number, is_value
from .options import Options
from .source import lines_of, read_bytes
from .table import Row, Table, split_text


def read_chain(
    path: str | os.PathLike[str],
    *,
    kind: str | None = None,
    variable: str | None = None,
    sheet: str | None = None,
    undirected: bool = False,
    transpose: bool = False,
    lag: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    fill_blanks: bool = False,
) -> Chain:
    """Read a chain from a table, a workbook, or a NumPy, MATLAB or Matrix Market file. "-" is standard input.

    A matrix comes back with the entries that the file has, so pass counts on to `from_counts`. Edges,
    two-mode matrices and trajectories come back as their random walk. A stack is for `cluster_batch`.
    Each option is the flag of ``gpu-lsv cluster`` with the same name, and is needed only where the
    file leaves doubt. Whatever had to be assumed is reported as a `ChainWarning`.

    Parameters
    ----------
    kind : "matrix", "edges", "two-mode" or "trajectory"
    variable, sheet : str
        Which part of a .mat, .npz or .xlsx file to read.
    undirected : bool
        Each edge counts in both directions.
    transpose : bool
        Swap rows and columns, or reverse every edge.
    lag : int
        The lag of a trajectory, in steps. The default is 1.
    encoding, delimiter, decimal : str
        How the text is written. A space as the delimiter stands for any white space.
    header : bool
        Whether the first row holds names.
    fill_blanks : bool
        Blank cells of a matrix mean 0.

    Examples
    --------
    >>> import gpu_lsv, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "weather.csv")
    ...     _ = path.write_text(";dry;wet\\ndry;90%;10%\\nwet;0,5;1/2\\n")
    ...     chain = gpu_lsv.read_chain(path)
    >>> chain.states, chain.matrix.tolist()
    (('dry', 'wet'), [[0.9, 0.1], [0.5, 0.5]])
    """
    options = Options(
        kind, variable, sheet, undirected, transpose, lag, encoding, delimiter, decimal, header, fill_blanks
    )
    return read(path, options)[0]


def read(path: str | os.PathLike[str], options: Options) -> tuple[Chain, str]:
    """The chain, and the kind of thing that the file was read as."""
    try:
        data = read_bytes(path)
        content = read_binary(data, Path(path).suffixes, options)
        if options.variable is not None and not isinstance(content, Chain):
            raise InputError("--variable is for .mat and .npz files, and this is neither.")
        if options.sheet is not None and not isinstance(content, Table):
            raise InputError("--sheet is for .xlsx files, and this is not one.")
        if content is None:
            lines = lines_of(data, options.encoding)
            is_market = next(filter(str.strip, lines), "").lstrip().lower().startswith("%%matrixmarket")
            content = read_matrix_market(lines) if is_market else split_text(lines, options.delimiter)
        if isinstance(content, Table):
            kind = _allowed(options.implied_kind or _kind_of_table(content, options), options)
            return _from_table(content, kind, options), kind
        kind = _allowed(options.implied_kind or _kind_of_array(content), options)
        return _from_array(content, kind, options), kind
    except InputError as error:
        raise InputError(f"{'Standard input' if path == '-' else path}: {error}") from error.__cause__


def _allowed(kind: str, options: Options) -> str:
    """The kind, if every option that was given applies to it."""
    for flag, given, kinds in (
        ("--undirected", options.undirected, ("edges",)),
        ("--lag", options.lag, ("trajectory",)),
        ("--transpose", options.transpose, ("matrix", "edges")),
    ):
        if given and kind not in kinds:
            raise InputError(f"{flag} applies to --kind {' or '.join(kinds)}, and this is read as {kind}.")
    return kind


def _kind_of_array(content: Chain) -> str:
    shape = content.matrix.shape
    return "trajectory" if len(shape) in (1, 2) and max(shape) == np.prod(shape) > 1 else "matrix"


def _kind_of_table(table: Table, options: Options) -> str:
    rows, width = table.rows, usual_width(table)
    if options.header is not False and find_square(table):
        return "matrix"
    if options.header is not False and edge_header(table) is not None:
        return "edges"
    if options.header is not False and width == 2 and (found := state_column(table)) and _may_be_steps(table, *found):
        return "trajectory"
    if len(rows) == 1 or (width == 1 and len(rows[-1].cells) == 1 and not options.fill_blanks):
        cells = [cell for row in rows for cell in row.cells]
        # A line of names in which none recurs is a header that lost its table.
        return "trajectory" if len(set(cells)) < len(cells) or len(rows) > 1 else "matrix"
    body = [row.cells for row in rows[-1000:] if len(row.cells) == width and (width == 2 or is_value(row.cells[-1]))]
    if width not in (2, 3) or not body:
        return "matrix"
    if not is_value(body[-1][1]):
        return "edges"
    # What is left has a number in its second column. It is a matrix if it is square, or as nearly as names explain.
    is_id = re.compile(r"-?\d+([.,]0+|\.\d+e\+\d+)?")
    if not all(is_id.fullmatch(cells[1]) or not is_number(cells[1]) for cells in body) or any(
        not cells[0] for cells in body
    ):
        return "matrix"
    count = sum(is_number(cells[1]) for cells in body)
    if count == width or (count == width - 1 and not is_number(body[-1][0])):
        if is_number(body[-1][0]) and len(body) == count and all(is_id.fullmatch(cells[0]) for cells in body):
            warn(f"It was read as a {width} × {width} matrix. If it lists {width} edges, give --kind edges.")
        return "matrix"
    counted = [[str(i + first) for i in range(size)] for first in (0, 1) for size in (width, width - 1)]
    is_headed = count == width + 1 and body[0] in counted[::2]
    is_indexed = count == width - 1 > 1 and [cells[0] for cells in body] in counted[1::2]
    is_binary = count > 4 and width == 3 and {cell for cells in body[1:] for cell in cells} <= {"0", "1"}
    if is_headed or is_indexed or is_binary:
        raise InputError(
            f"From line {rows[0].line} on, it could be a list of edges or a small matrix. Say which with "
            "--kind edges, --kind matrix or --kind two-mode."
        )
    return "edges"


def _may_be_steps(table: Table, header: int, column: int) -> bool:
    """Beside the states stands a time or a note. In "state, next" the same names are on both sides: edges."""
    body = [row.cells for row in table.rows[header + 1 :] if len(row.cells) == 2]
    states, others = ({cells[j] for cells in body} for j in (min(column, 1), 1 - min(column, 1)))
    return len(others) == len(body) or not states & others


def _from_table(table: Table, kind: str, options: Options) -> Chain:
    if kind == "trajectory":
        return from_trajectories(read_trajectories(table, options), lag=options.lag or 1)
    lists_pairs = kind == "two-mode" and (
        edge_header(table) is not None
        or not is_value(table.rows[-1].cells[1:2][0] if len(table.rows[-1].cells) > 1 else "")
    )
    if kind == "edges" or lists_pairs:
        chain = read_edges(table, options)
        return from_counts(replace(chain, matrix=chain.matrix.T) if options.transpose else chain)
    values, rows, columns = read_matrix(table, options, square=kind == "matrix")
    if kind == "two-mode":
        return from_two_mode(values, rows=rows, columns=columns)
    if rows is None or columns is None:
        _check_square(values.shape)
    return _from_array(aligned(values, rows, columns) if rows or columns else Chain(values), kind, options)


def _from_array(content: Chain, kind: str, options: Options) -> Chain:
    array = content.matrix
    if kind == "two-mode":
        return from_two_mode(array)
    if kind == "matrix":
        _check_square(array.shape)
        if options.transpose:
            return replace(content, matrix=array.T if array.ndim == 2 else array.mT)
        return content
    if sparse.issparse(array) or array.ndim not in (1, 2) or array.size == 0 or (kind == "edges" and array.ndim == 1):
        raise InputError(f"An array of shape {array.shape} cannot be read with --kind {kind}.")
    if kind == "trajectory":
        return from_trajectories(array.T if array.shape[0] > array.shape[-1] else array, lag=options.lag or 1)
    rows = [Row(line, list(map(str, cells))) for line, cells in enumerate(array.tolist(), 1)]
    return _from_table(Table(rows, ","), kind, options)


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) not in (2, 3) or shape[-1] != shape[-2]:
        raise InputError(
            f"Its numbers have shape {shape}, and a transition matrix is square. "
            "If rows and columns are two kinds of thing, give --kind two-mode; for a list, --kind edges or "
            "--kind trajectory; if the first row holds names, --header."
        )
