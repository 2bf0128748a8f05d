"""Takes the matrix and the names out of the objects that people keep chains in."""

import os
import sys
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import array_api_compat
import numpy as np
from scipy import sparse

from .._arrays import Array, Host
from .._backend import Backend, computed, cpu, is_gpu_sparse, to_host, working_on
from .._chains.sparse_algebra import without_loops
from .._errors import InputError, some, warn
from .margins import Labelled, without_margins

Names = tuple[Hashable, ...]
# A Chain around another keeps these of the inner one, unless it has its own.
_INHERITED = ("modes", "row_totals", "step")


@dataclass(frozen=True, eq=False)
class Chain:
    """A transition matrix with names for its states. `cluster` takes it in place of a matrix.

    Attributes
    ----------
    matrix : (n, n) array or SciPy sparse array
        Rows sum to 1, or to 0 for a state that is never left.
    states : tuple or None
        One distinct name for each state. None stands for 0 to n − 1.
    modes : (int, int) or None
        In a two-mode network, how many states are rows and how many columns. Rows come first.
    row_totals : (n,) array or None
        What each row of weights summed to before it was normalised. `communities` takes the weights back from it.
    step : float or None
        How long one step lasts: the lag in frames, or for rates a time in their unit. `Result.kinetics` uses it.
    is_continuous : bool
        Whether the matrix is I + step · Q, and stands for the process in continuous time with the rates Q.

    Examples
    --------
    >>> import gpu_lsv
    >>> weather = gpu_lsv.Chain([[0.99, 0.01], [0.02, 0.98]], states=("dry", "wet"))
    >>> gpu_lsv.cluster(weather, tau=0.1).members
    [['dry'], ['wet']]
    """

    matrix: Any
    states: Sequence[Hashable] | None = None
    modes: tuple[int, int] | None = None
    row_totals: Host | None = None
    step: float | None = None
    is_continuous: bool = False

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        dense = self.matrix.toarray() if sparse.issparse(self.matrix) else to_host(self.matrix)
        return np.array(dense, dtype=dtype, copy=copy)


def is_instance(value: object, module: str, name: str) -> bool:
    """isinstance for an optional library, which is loaded already if the value is one of its own."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def unpack(source: Any) -> Chain:
    """The same thing as a Chain around an array or a sparse matrix, whose entries are not yet checked."""
    if isinstance(source, Chain):
        inner = unpack(source.matrix)
        states = inner.states if source.states is None else distinct(source.states, "states")
        if states is not None and inner.matrix.shape[:1] != (len(states),):
            raise InputError(f"There are {len(states)} state names for a matrix of shape {inner.matrix.shape}.")
        inherited = {name: getattr(inner, name) for name in _INHERITED if getattr(source, name) is None}
        is_continuous = source.is_continuous or inner.is_continuous
        return replace(source, matrix=inner.matrix, states=states, is_continuous=is_continuous, **inherited)
    if is_instance(source, "pandas", "DataFrame"):
        values, rows, columns = frame_parts(source)
        return aligned(values, rows, columns) if rows or columns else Chain(values)
    if is_instance(source, "networkx", "Graph"):
        if len(source) == 0:
            raise InputError("The graph is empty. A chain needs at least one state.")
        try:
            matrix = sys.modules["networkx"].to_scipy_sparse_array(source, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"Each edge's 'weight' must be a number ({error}).") from error
        return Chain(matrix, tuple(source))
    if is_instance(source, "igraph", "Graph"):
        return _of_igraph(source)
    if is_instance(source, "deeptime.markov.msm", "MarkovStateModel"):
        if not source.has_count_model:
            return unpack(Chain(source.transition_matrix, step=source.lagtime))
        counts = unpack(source.count_model)
        totals = np.ravel(counts.matrix.sum(axis=1))
        return unpack(Chain(source.transition_matrix, counts.states, row_totals=totals, step=source.lagtime))
    if is_instance(source, "deeptime.markov", "TransitionCountModel"):
        return unpack(Chain(_sliding_counts(source), source.state_symbols, step=source.lagtime))
    if is_instance(source, "anndata", "AnnData"):
        raise InputError("An AnnData object may hold several matrices. Take one with gpu_lsv.from_anndata(adata).")
    if is_deeptime(source):
        raise InputError(
            f"deeptime's {type(source).__name__} is not one chain. Of a Bayesian posterior, pass its .prior to cluster "
            "or its .samples to cluster_batch; of an estimator, .fetch_model(); of a hidden model, .transition_model."
        )
    return Chain(as_array(source))


def home_of(source: Any) -> Backend:
    """Where a chain that is to be stored sparsely lies: on a GPU, or else on the CPU."""
    matrix = source.matrix if isinstance(source, Chain) else source
    if is_gpu_sparse(matrix):
        return Backend.of(matrix.data)
    return Backend.of(matrix) if array_api_compat.is_cupy_array(matrix) else cpu(Backend.reason)


def _sliding_counts(model: Any) -> Any:
    """About those of a sliding window. deeptime's other ways to count have divided them, and `Counts` will do so."""
    counts = model.count_matrix
    if model.counting_mode == "effective" and model.state_histogram is not None:
        totals = np.ravel(counts.sum(axis=1))
        return sparse.diags_array(model.state_histogram / np.where(totals > 0, totals, 1)) @ counts
    return counts * (model.lagtime if model.counting_mode in ("sample", "sliding-effective", "effective") else 1)


def is_deeptime(source: object) -> bool:
    return type(source).__module__.startswith("deeptime.")


def holds_weights(source: Any) -> bool:
    """Whether the object says by its type that it stands for the walk on its weights."""
    kinds = ("networkx", "Graph"), ("igraph", "Graph"), ("deeptime.markov", "TransitionCountModel")
    return any(is_instance(source, *kind) for kind in kinds)


def _of_igraph(graph: Any) -> Chain:
    if graph.vcount() == 0:
        raise InputError("The graph is empty. A chain needs at least one state.")
    ends = np.array(graph.get_edgelist(), int).reshape(-1, 2).T
    try:
        weights = np.array(graph.es["weight"], float) if graph.is_weighted() else np.ones(graph.ecount())
    except (TypeError, ValueError) as error:
        raise InputError(f"Each edge's 'weight' must be a number ({error}).") from error
    matrix = sparse.csr_array((weights, tuple(ends)), shape=(graph.vcount(),) * 2)
    if not graph.is_directed():
        matrix = matrix + without_loops(matrix).T
    return Chain(matrix, distinct(graph.vs["name"], "vertices") if graph.is_named() else None)


def as_array(source: Any) -> Array:
    if isinstance(source, str | bytes | os.PathLike):
        raise InputError(f"Expected a matrix, not {source!r}. To load a file, use gpu_lsv.read_chain.")
    source = computed(source)
    if is_gpu_sparse(source):
        with Backend.of(source.data).active():
            return source.get()  # The host checks the entries, and follows the pattern of the arcs.
    if np.ma.is_masked(source):
        raise InputError("The matrix has masked entries. If they mean no transition, pass T.filled(0).")
    if sparse.issparse(source) or (array_api_compat.is_array_api_obj(source) and not isinstance(source, np.ndarray)):
        return source
    if isinstance(source, list | tuple) and source and array_api_compat.is_array_api_obj(source[0]):
        try:
            with working_on(source[0]):
                return as_array(array_api_compat.array_namespace(*source).stack(list(source)))
        except (TypeError, ValueError, RuntimeError):
            pass  # Unequal or mixed items: NumPy's own attempt below words the error.
    try:
        array = np.asarray(source)
        return array.astype(float) if array.dtype == object else array
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"A {type(source).__name__} was given that is not an array of numbers with rows of equal length, all on "
            f"one device ({error})."
        ) from error


def frame_parts(frame: Any) -> tuple[Array, Names | None, Names | None]:
    """A DataFrame's values, row names and column names, without its totals. A default index names nothing."""
    try:
        is_complex = any(getattr(dtype, "kind", "") == "c" for dtype in frame.dtypes)
        values = frame.to_numpy(dtype=complex if is_complex else float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The frame holds something that is not a number ({error}). If a column holds the names, "
            "make it the index with set_index, or read the file with index_col=0."
        ) from error
    rows, columns = (tuple(axis.tolist()) for axis in (frame.index, frame.columns))
    if values.size and not is_complex and any(isinstance(names[-1], str) for names in (rows, columns)):
        values, kept_rows, kept_columns = without_margins(Labelled(values, rows, columns))
        rows, columns = kept_rows or (), kept_columns or ()
    plain_rows, plain_columns = (names == tuple(range(len(names))) for names in (rows, columns))
    if plain_rows != plain_columns and set(map(str, rows)) == set(map(str, columns)):
        return values, rows, columns
    return values, None if plain_rows else rows, None if plain_columns else columns


def distinct(names: Any, what: str) -> Names:
    listed = tuple(names.tolist() if hasattr(names, "tolist") else names)
    if len(set(listed)) < len(listed):
        repeated = [repr(name) for name, count in Counter(listed).items() if count > 1]
        raise InputError(f"Two {what} have the same name: {some(repeated)}. Give each its own.")
    return listed


def aligned(values: Array, rows: Names | None, columns: Names | None) -> Chain:
    """Put the columns in the order of the rows, by name."""
    if rows is None or columns is None:
        return Chain(values, distinct(rows or columns or (), "states"))
    distinct(rows, "rows")
    distinct(columns, "columns")
    if set(rows) != set(columns) and {str(name) for name in rows} == {str(name) for name in columns}:
        # pandas reads numeric names as numbers down the side and as text along the top.
        by_text = {str(name): name for name in rows}
        columns = tuple(by_text[str(name)] for name in columns)
    place = {name: j for j, name in enumerate(columns)}
    if place.keys() != set(rows):
        no_column = some([repr(name) for name in rows if name not in place]) or "none"
        no_row = some([repr(name) for name in sorted(place.keys() - set(rows), key=place.__getitem__)]) or "none"
        raise InputError(
            f"The rows and columns name different states. Rows without a column: {no_column}. Columns "
            f"without a row: {no_row}. Correct the names, or add the missing ones as zeros. If they are two "
            "kinds of thing, use from_two_mode (on the command line, --kind two-mode)."
        )
    return Chain(values[:, [place[name] for name in rows]], rows)


def in_order_of(states: Sequence[Hashable], values: Any, what: str) -> Host:
    """A vector with a value for each state. A pandas Series is aligned by name, unless its index names no states."""
    if not is_instance(values, "pandas", "Series"):
        return to_host(values)
    place = {str(name): j for j, name in enumerate(distinct(values.index, f"entries of {what}"))}
    missing = [repr(name) for name in states if str(name) not in place]
    if not missing:
        return values.to_numpy()[[place[str(name)] for name in states]]
    has_no_names = isinstance(states, range) or values.index.tolist() == list(range(len(states)))
    if len(missing) < len(states) and not has_no_names:
        raise InputError(f"The index of {what} lacks the states {some(missing)}. Give each state an entry.")
    if not has_no_names:
        warn(f"The index of {what} names none of the states, so its values were taken in their order.")
    return values.to_numpy()
