"""Chains from counts, two-mode networks and trajectories, and their largest components."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._backend import Backend, Host, to_host, working_on
from .._errors import InputError, whole_number
from .objects import Chain, as_array, distinct, frame_parts, is_instance, unpack
from .validate import Entries, as_float64, check_entries, check_shape, normalised


def entries_of(chain: Chain) -> Entries:
    """An unpacked square matrix in the form that the checks take."""
    check_shape(chain.matrix.shape)
    data = as_float64(chain.matrix)
    return Entries(data if sparse.issparse(data) else data[None, :, :], chain.states)


def from_counts(counts: Any, *, states: Sequence[Hashable] | None = None) -> Chain:
    """The random walk on a matrix of transition counts or a weighted adjacency matrix.

    Entry (i, j) is the weight of the step from i to j. Each row is divided by its sum. `counts`
    may be anything that `cluster` takes.

    Examples
    --------
    >>> import gpu_lsv
    >>> gpu_lsv.from_counts([[9, 1], [1, 3]], states=["a", "b"]).matrix
    array([[0.9 , 0.1 ],
           [0.25, 0.75]])
    """
    chain = unpack(counts if states is None else Chain(counts, states, getattr(counts, "modes", None)))
    with working_on(chain.matrix):
        entries = entries_of(chain)
        matrix = normalised(entries.data, check_entries(entries))
        return Chain(matrix if sparse.issparse(matrix) else matrix[0, :, :], chain.states, chain.modes)


def from_two_mode(
    matrix: Any, *, rows: Sequence[Hashable] | None = None, columns: Sequence[Hashable] | None = None
) -> Chain:
    """The random walk between the rows and the columns of a rectangular matrix of weights.

    The states are the rows and then the columns, and a result lists its clusters for each mode
    in `members_by_mode`. A name that occurs in both modes is prefixed with "row " and "column ",
    as are the numbers that stand in for missing names.

    Examples
    --------
    >>> import gpu_lsv
    >>> chain = gpu_lsv.from_two_mode([[1, 1, 0], [0, 0, 1]], rows=["Ann", "Bo"], columns=["x", "y", "z"])
    >>> gpu_lsv.cluster(chain, tau=0).members_by_mode
    [(['Ann'], ['x', 'y']), (['Bo'], ['z'])]
    """
    if is_instance(matrix, "pandas", "DataFrame"):
        matrix, own_rows, own_columns = frame_parts(matrix)
        rows, columns = own_rows if rows is None else rows, own_columns if columns is None else columns
    matrix = as_array(matrix)
    if len(matrix.shape) != 2 or 0 in matrix.shape:
        raise InputError(f"A two-mode matrix has two axes, neither empty; this has shape {matrix.shape}.")
    weights = sparse.csr_array(as_float64(matrix if sparse.issparse(matrix) else to_host(matrix)))
    names = []
    for given, count, mode in zip((rows, columns), weights.shape, ("row", "column"), strict=True):
        names.append([f"{mode} {i}" for i in range(count)] if given is None else distinct(given, f"{mode}s"))
        if len(names[-1]) != count:
            raise InputError(f"There are {len(names[-1])} {mode} names for {count} {mode}s.")
    if set(names[0]) & set(names[1]):
        names = [[f"row {name}" for name in names[0]], [f"column {name}" for name in names[1]]]
    both = sparse.block_array([[None, weights], [weights.T, None]])
    return from_counts(Chain(both, (*names[0], *names[1]), weights.shape))


def from_trajectories(trajectories: Any, *, lag: int = 1) -> Chain:
    """The chain estimated from one sequence of states, or from several.

    Every pair of states `lag` steps apart within a trajectory counts as one transition. States
    may be whole numbers or strings; those that occur are the chain's, in sorted order.

    Examples
    --------
    >>> import gpu_lsv
    >>> chain = gpu_lsv.from_trajectories([["a", "a", "b"], ["b", "b", "b", "a"]])
    >>> chain.states, chain.matrix.toarray().round(2).tolist()
    (('a', 'b'), [[0.5, 0.5], [0.33, 0.67]])
    """
    lag = whole_number("lag", lag, 1)
    runs = _runs(trajectories)
    if (longest := max(map(len, runs), default=0)) <= lag:
        raise InputError(f"The longest trajectory has {longest} states, too few for lag {lag}. Use a smaller lag.")
    states, codes = np.unique(np.concatenate([run for run in runs if len(run)]), return_inverse=True)
    coded = np.split(codes, np.cumsum([len(run) for run in runs])[:-1])
    source = np.concatenate([run[:-lag] for run in coded])
    target = np.concatenate([run[lag:] for run in coded])
    counts = sparse.coo_array((np.ones(len(source)), (source, target)), shape=(len(states),) * 2)
    return from_counts(counts, states=states.tolist())


def _runs(trajectories: Any) -> list[Host]:
    if isinstance(trajectories, str | bytes) or not hasattr(trajectories, "__iter__"):
        raise InputError("A trajectory is a sequence of states, such as [0, 0, 1] or list('aab').")
    if is_instance(trajectories, "pandas", "DataFrame"):
        raise InputError("Pass the frame's column of states, or a list with one such column for each trajectory.")
    items = trajectories if isinstance(trajectories, np.ndarray) else list(trajectories)
    is_several = len(items) > 0 and np.ndim(items[0]) > 0
    runs = []
    for number, given in enumerate(items if is_several else [items]):
        run = np.asarray(list(given) if getattr(given, "dtype", None) == np.dtype(object) else given)
        if run.ndim != 1:
            raise InputError(f"Trajectory {number} has shape {run.shape}; it must be one state for each step.")
        if run.dtype.kind not in "iub":
            for step, value in enumerate(given):
                if not isinstance(value, str | int | np.integer) and not (
                    isinstance(value, float | np.floating) and float(value).is_integer()
                ):
                    raise InputError(
                        f"Trajectory {number} has {value} at step {step}. States are whole numbers or strings: "
                        "discretise the data first, and split a trajectory where values are missing."
                    )
        runs.append(run.astype(np.int64) if run.dtype.kind == "f" else run)
    return runs


def largest_component(chain: Any, *, strong: bool = True) -> Chain:
    """The chain or counts restricted to the largest strongly connected component, rows normalised again.

    With ``strong=False`` the direction of arcs is ignored. States keep their names, or have their
    former numbers as names. Of components of equal size, the one with the first state wins.

    Examples
    --------
    >>> import gpu_lsv
    >>> gpu_lsv.largest_component([[0, 1, 0], [0, 1, 1], [0, 1, 0]]).states
    (1, 2)
    """
    whole = from_counts(chain)
    matrix = whole.matrix if sparse.issparse(whole.matrix) else to_host(whole.matrix)
    arcs = sparse.csr_array(matrix)
    component = csgraph.connected_components(arcs, connection="strong" if strong else "weak")[1]
    # Among single states, prefer one with a loop: the others carry no chain.
    size = np.bincount(component)[component] + 0.5 * (np.bincount(component, arcs.diagonal())[component] > 0)
    if size.max() == 1:
        raise InputError("No state can return to itself, so no strong component has a chain. Try strong=False.")
    kept = np.flatnonzero(component == component[size.argmax()])
    states = kept.tolist() if whole.states is None else [whole.states[i] for i in kept.tolist()]
    modes = None
    if whole.modes is not None:
        rows = int(np.sum(kept < whole.modes[0]))
        modes = rows, len(kept) - rows
    part = matrix[kept][:, kept]
    if not sparse.issparse(part):
        part = Backend.of(whole.matrix).put(part)
    return from_counts(Chain(part, states, modes))
