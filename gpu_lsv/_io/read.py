"""From files to a chain: their bytes, their content, and what it means."""

import contextlib
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from scipy import sparse

from .._errors import InputError
from .._input.build import from_two_mode
from .._input.objects import Chain
from .._input.trajectories import steps_of, steps_of_grid
from .content import Edges, NeedsSpelling, Runs
from .formats.arrays import two_mode_without_unused, without_unused_states
from .formats.recognise import Content, content_of
from .meaning.grids import runs_either_way
from .meaning.kinds import meaning_of, refuse_lag
from .meaning.matrix import check_square
from .options import Options
from .source import read_bytes
from .table import Table
from .to_chain import Reading, reading_of

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def read_chain(
    path: Paths,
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
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    state: str | int | None = None,
    time: str | int | None = None,
    id: str | int | None = None,
    missing: Any = None,
    absorbing: bool = False,
) -> Chain:
    """Read a chain from a table, an array or a graph. "-" is standard input, and several paths are several runs.

    A matrix comes back with the entries that the file has, so pass counts on to `from_counts`. Edges,
    rates, two-mode matrices and trajectories come back as their chain. A stack is for `cluster_batch`.
    Each option is the flag of ``gpu-lsv cluster`` with the same name, and is needed only where the
    file leaves doubt. Whatever had to be assumed is reported as a `ChainWarning`.

    Parameters
    ----------
    kind : "matrix", "edges", "two-mode", "trajectory" or "rates"
        With "rates", runs that have times or spells give the process in continuous time.
    variable, sheet : str
        Which part of a .mat, .npz or .xlsx file to read.
    undirected : bool
        Each edge counts in both directions.
    transpose : bool
        Swap rows and columns, reverse every edge, or take the other direction of time in a wide table of runs.
    lag : int
        The lag of a trajectory, in steps. The default is 1. With the kind "matrix" or "edges", it is the lag
        at which those were counted.
    encoding, delimiter, decimal : str
        How the text is written. A space as the delimiter stands for any white space.
    header : bool
        Whether the first row holds names.
    fill_blanks : bool
        Blank cells of a matrix mean 0.
    source, target, weight : str or int
        The columns of an edge list, by heading or by number from 1. With ``weight="none"`` each edge counts once.
    state, time, id : str or int
        Likewise, the columns of a long table of trajectories. `id` and `time` may name several, as "subject,trial"
        and "year,month", or be "none". There, `weight` weighs the step from each row.
    missing : str or int, or a list of them
        What marks a frame without a state, besides NA, NaN, None and a blank.
    absorbing : bool
        A state without a row, or with an empty one, is never left.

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
        kind=kind,
        variable=variable,
        sheet=sheet,
        undirected=undirected,
        transpose=transpose,
        lag=lag,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header=header,
        fill_blanks=fill_blanks,
        source=source,
        target=target,
        weight=weight,
        state=state,
        time=time,
        id=id,
        missing=missing,
        absorbing=absorbing,
    )
    return read(path, options).chain


def read(path: Paths, options: Options) -> Reading:
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    if not paths:
        raise InputError("No file was named. Give a path, or a list of them.")
    if len(paths) == 1:
        with _naming(paths[0]):
            return reading_of(*_meaning(paths[0], options))
    runs = []
    for each in paths:
        with _naming(each):
            found, _ = _meaning(each, options)
            if not isinstance(found, Runs):
                raise InputError("Several files are several runs, and this is no trajectory. See --kind and --state.")
            runs.append(found)
    return reading_of(Runs.joined(runs), options)


@contextlib.contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{'Standard input' if path == '-' else path}: {error}") from error.__cause__


def _meaning(path: str | os.PathLike[str], options: Options) -> tuple[Chain | Edges | Runs, Options]:
    data, suffixes = read_bytes(path), Path(path).suffixes
    try:
        return _interpreted(*content_of(data, suffixes, options, keep_spelling=False))
    except NeedsSpelling:
        return _interpreted(*content_of(data, suffixes, options, keep_spelling=True))


def _interpreted(content: Content, options: Options) -> tuple[Chain | Edges | Runs, Options]:
    found = _of_array(content, options) if isinstance(content, Chain) else content
    return meaning_of(found, options) if isinstance(found, Table) else found, options


def _of_array(content: Chain, options: Options) -> Chain | Table | Runs:
    array = content.matrix
    is_vector = array.ndim in (1, 2) and max(array.shape) == math.prod(array.shape) > 1
    if options.has_bare_lag and array.ndim > 1 and array.shape[-1] == array.shape[-2]:
        refuse_lag()
    kind = options.implied_kind or ("trajectory" if is_vector else "matrix")
    if kind == "two-mode":
        return two_mode_without_unused(array) if sparse.issparse(array) else from_two_mode(array)
    if kind == "matrix":
        check_square(array.shape)
        return without_unused_states(content) if sparse.issparse(array) else content
    if sparse.issparse(array) or array.ndim not in (1, 2) or array.size == 0 or (kind == "edges" and array.ndim == 1):
        raise InputError(f"An array of shape {array.shape} cannot be read with --kind {kind}.")
    if kind == "edges" or (options.columns and array.ndim == 2):
        return Table.of_values(array.tolist())
    return (
        Runs(steps_of(array.ravel()))
        if is_vector or array.size == 1
        else runs_either_way(steps_of_grid(array), options)
    )
