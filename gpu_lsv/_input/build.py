"""Chains from counts and two-mode networks, and their largest components."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._backend import Backend, to_host, working_on
from .._errors import InputError
from .objects import Chain, as_array, distinct, frame_parts, holds_weights, is_instance, unpack
from .validate import Entries, as_float64, check_shape, checked_entries, normalised


def entries_of(chain: Chain) -> Entries:
    """An unpacked square matrix in the form that the checks take."""
    check_shape(chain.matrix.shape)
    data = as_float64(chain.matrix)
    return Entries(data if sparse.issparse(data) else data[None, :, :], chain.states)


def as_chain(source: Any) -> Chain:
    """Unpacked. An object that says by its type that it holds weights stands for the walk on them."""
    return from_counts(source) if holds_weights(source) else unpack(source)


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
    chain = unpack(counts)
    if states is not None:
        chain = unpack(replace(chain, states=states))
    with working_on(chain.matrix):
        entries, sums = checked_entries(entries_of(chain))
        matrix = normalised(entries.data, sums)
        totals = sums[0] if chain.row_totals is None else sums[0] * chain.row_totals
        return replace(chain, matrix=matrix if sparse.issparse(matrix) else matrix[0, :, :], row_totals=totals)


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


def largest_component(chain: Any, *, strong: bool = True) -> Chain:
    """The chain or counts restricted to the largest strongly connected component, rows normalised again.

    With ``strong=False`` the direction of arcs is ignored. States keep their names, or have their
    former numbers as names. Of components of equal size, the one with the first state wins. A chain
    from rates keeps its rates within the component.

    Examples
    --------
    >>> import gpu_lsv
    >>> gpu_lsv.largest_component([[0, 1, 0], [0, 1, 1], [0, 1, 0]]).states
    (1, 2)
    """
    whole = from_counts(chain)
    assert whole.row_totals is not None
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
    if whole.is_continuous:
        # The rates out of the component are dropped. Dividing by the rows' sums would change the others.
        dropped = sparse.diags_array(arcs[kept] @ (1.0 * (component != component[kept[0]])))
        part = part + (dropped if sparse.issparse(part) else dropped.toarray())
    if not sparse.issparse(part):
        part = Backend.of(whole.matrix).put(part)
    return from_counts(replace(whole, matrix=part, states=states, modes=modes, row_totals=whole.row_totals[kept]))
