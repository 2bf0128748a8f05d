"""Turns a matrix into a validated chain, or says what is wrong with it. One set of rules for all storage."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
from scipy import sparse

from .._arrays import Array, Csr, Host
from .._backend import Backend, cpu, to_host, untracked
from .._chains.dense import DenseChains
from .._chains.sparse import SparseChain
from .._chains.sparse_algebra import masked
from .._errors import InputError, some, warn

MOST_STATES = 20_000_000
# Four significant digits, or float32, keep a row's sum this close to 1.
_ROUNDING = 5.1e-4
# However many rounded entries a row has, a sum further off than this is a mistake.
_MOST_ROUNDING = 0.02
# A negative entry within this share of its row's sum is what subtraction left of a zero, as in 1 − 0.7 − 0.3.
_NOISE = 1e-12


@dataclass(frozen=True)
class Entries:
    """A float64 stack (B, rows, columns) or one CSR array, and how to speak of its rows."""

    data: Array | Csr
    names: Sequence[Hashable] | None = None
    is_batch: bool = False
    first_sample: int = 0  # the number of this stack's first chain in the whole batch

    def row(self, sample: int, row: int) -> Host:
        if sparse.issparse(self.data):
            return self.data[[row]].toarray()[0]
        return to_host(self.data[int(sample), int(row), :])

    def sums(self, axis: int) -> Host:
        """(B, n) the row sums (axis -1) or the column sums (axis -2)."""
        with np.errstate(all="ignore"):
            if sparse.issparse(self.data):
                return self.data.sum(axis=axis)[None]
            return to_host(Backend.of(self.data).xp.sum(self.data, axis=axis))

    def least(self) -> Host:
        """(B, n) each row's least entry, if that is negative. Otherwise any number from 0 up."""
        if not sparse.issparse(self.data):
            return to_host(Backend.of(self.data).xp.min(self.data, axis=-1))
        least, negative = np.zeros((1, self.data.shape[0])), np.flatnonzero(self.data.data < 0)
        np.minimum.at(least[0], np.searchsorted(self.data.indptr, negative, "right") - 1, self.data.data[negative])
        return least

    def without_negatives(self) -> "Entries":
        if sparse.issparse(self.data):
            return replace(self, data=masked(self.data, self.data.data > 0))
        return replace(self, data=Backend.of(self.data).xp.where(self.data > 0, self.data, 0.0))

    def name(self, state: int) -> str:
        return str(state) if self.names is None else repr(self.names[state])

    def place(self, sample: int, row: int) -> str:
        place = f"row {self.name(row)}"
        return f"sample {self.first_sample + sample}, {place}" if self.is_batch else place


def as_float64(matrix: Array) -> Array:
    """A float64 array in the same library, or a copy of a sparse matrix as canonical CSR."""
    is_sparse = sparse.issparse(matrix)
    xp = np if is_sparse else Backend.of(matrix).xp
    if xp.isdtype(matrix.dtype, "complex floating"):
        raise InputError(
            f"The matrix is complex ({matrix.dtype}), and probabilities are real. If its imaginary "
            "part is only rounding, pass its real part."
        )
    if not xp.isdtype(matrix.dtype, ("bool", "integral", "real floating")):
        raise InputError(f"The matrix holds {matrix.dtype}, not numbers. Convert it to floats.")
    if not is_sparse:
        return xp.astype(untracked(matrix), xp.float64, copy=False)
    if max(matrix.shape) > MOST_STATES:
        raise InputError(f"The matrix has {max(matrix.shape):,} states; the limit is {MOST_STATES:,}.")
    return _canonical(sparse.csr_array(matrix.astype(np.float64)))


def _canonical(matrix: Csr) -> Csr:
    """In place: sorted, without repeated entries or stored zeros, and with 32-bit indices if they will do."""
    matrix.sum_duplicates()
    if not matrix.data.all():
        matrix.eliminate_zeros()
    if matrix.nnz < 2**31:
        matrix.indices, matrix.indptr = matrix.indices.astype(np.int32, copy=False), matrix.indptr.astype(np.int32)
    return matrix


def check_shape(shape: tuple[int, ...], *, is_batch: bool = False) -> None:
    shape = tuple(shape)
    if 0 in shape:
        raise InputError(f"The input is empty (shape {shape}). A chain needs at least one state.")
    if is_batch and len(shape) != 3:
        raise InputError(f"A batch has shape (B, n, n), not {shape}. For one matrix, use cluster.")
    if not is_batch and len(shape) != 2:
        cure = "For a stack, use cluster_batch." if len(shape) == 3 else "For a trajectory, use from_trajectories."
        raise InputError(f"A transition matrix is square, with two axes; this has shape {shape}. {cure}")
    if shape[-1] != shape[-2]:
        raise InputError(
            f"The matrix is not square: it has {shape[-2]} rows and {shape[-1]} columns. If its rows and "
            "columns are two kinds of thing, use from_two_mode (on the command line, --kind two-mode)."
        )


def checked_entries(entries: Entries, *, may_be_zero: bool = False) -> tuple[Entries, Host]:
    """Refuse NaN, infinite and negative entries. Returns them with negative noise set to 0, and the row sums (B, n)."""
    sums, least = entries.sums(-1), entries.least()
    bad = ~np.isfinite(sums) | (least < -_NOISE * np.abs(sums))
    if bad.any():
        sample, row = np.argwhere(bad)[0]
        _refuse_entry(entries, sample, row)
    if (empty := ~sums.any(axis=1)).any() and not may_be_zero:
        which = f"Sample {entries.first_sample + empty.argmax()}" if entries.is_batch else "The matrix"
        raise InputError(f"{which} is all zeros: no row sums to 1. A chain needs at least one transition.")
    if least.min() < 0:
        entries = entries.without_negatives()
        sums = entries.sums(-1)
    return entries, sums


def _refuse_entry(entries: Entries, sample: int, row: int) -> NoReturn:
    values = entries.row(sample, row)
    with np.errstate(all="ignore"):
        wrong = ~np.isfinite(values) | (values < -_NOISE * abs(values[np.isfinite(values)].sum()))
    if not wrong.any():
        raise InputError(f"The sum of {entries.place(sample, row)} overflows. Scale the matrix down.")
    column = int(wrong.argmax())
    value = values[column]
    if np.isnan(value):
        what, cure = ("NaN", "If it comes from dividing an empty row by its sum, or means no transition, use 0.")
    elif np.isinf(value):
        what, cure = f"infinite ({value})", "Look for a division by zero where the matrix was made."
    else:
        what, cure = (f"negative ({value:.6g})", "Probabilities are at least 0; if it is rounding, set it to 0.")
        if abs(values.sum()) <= 1e-6 * -value:
            cure = "The row sums to 0, as in a rate matrix Q: use from_rates(Q), or scipy.linalg.expm(t * Q)."
    name = entries.name(column) if entries.names is None or len(values) == len(entries.names) else column
    raise InputError(f"The entry in {entries.place(sample, row)}, column {name} is {what}. {cure}")


def rounding_error(values: Host, digits: Sequence[int]) -> float:
    """Half a unit of the last place if all values have one of these numbers of decimals, and otherwise 0."""
    for count in digits:
        scaled = np.minimum(values, 1e15) * 10.0**count
        if np.all(np.abs(scaled - np.round(scaled)) < 1e-7 * np.abs(scaled) + 1e-9):
            return 0.5 * 10.0**-count
    return 0.0


def first_row_off(entries: Entries, sums: Host) -> tuple[int, int] | None:
    """The first row that is not empty and whose sum is further from 1 than rounding explains."""
    for sample, row in np.argwhere((np.abs(sums - 1) > _ROUNDING) & (sums != 0)):
        values = entries.row(sample, row)
        # The 2 allows for a few entries that were rounded to zero.
        allowed = min(_MOST_ROUNDING, (np.count_nonzero(values) + 2) * rounding_error(values, (4, 5, 6)))
        if abs(sums[sample, row] - 1) > allowed:
            return sample, row
    return None


def _refuse_sum(entries: Entries, sums: Host, sample: int, row: int) -> NoReturn:
    columns, values = entries.sums(-2)[sample], entries.row(sample, row)
    if np.all((np.abs(columns - 1) <= _MOST_ROUNDING) | (columns == 0)):
        cure = "The columns do, so the matrix is column-stochastic: pass its transpose, T.T."
    elif np.all(values == np.round(values)):
        cure = "The matrix looks like counts: normalise it with gpu_lsv.from_counts."
    else:
        cure = "Correct the row or, if the entries are counts or weights, normalise them with gpu_lsv.from_counts."
    raise InputError(
        f"Each row must sum to 1, but {entries.place(sample, row)} sums to {sums[sample, row]:.8g}. {cure}"
    )


def validate(entries: Entries) -> DenseChains | SparseChain:
    """`normalised_chains`, with its warning."""
    chains = normalised_chains(entries)
    warn_of_dangling(entries, chains.dangling)
    return chains


def warn_of_dangling(entries: Entries, dangling: Host) -> None:
    if dangling.any():
        names = [entries.place(*cell) if entries.is_batch else entries.name(cell[1]) for cell in np.argwhere(dangling)]
        warn(
            f"States with flow in but none out get the dangling node fix, a jump to a uniformly random state: "
            f"{some(names, 20)}. To leave such states out, use gpu_lsv.largest_component (on the command line, "
            "--largest-component strong). If they are true ends, as of journeys, put a 1 on their diagonal "
            "(--absorbing)."
        )


def normalised_chains(entries: Entries) -> DenseChains | SparseChain:
    """Check a square matrix or stack, and return a copy of it whose rows sum to 1 to the last digits."""
    entries, sums = checked_entries(entries)
    if (off := first_row_off(entries, sums)) is not None:
        _refuse_sum(entries, sums, *off)
    visited = sums > 0
    dangling = np.zeros_like(visited) if visited.all() else ~visited & (entries.sums(-2) > 0)
    visited |= dangling
    matrix = normalised(entries.data, sums)
    if sparse.issparse(matrix):
        return SparseChain(cpu(Backend.reason), matrix, visited)
    backend = Backend.of(matrix)
    if dangling.any():
        jump = dangling / visited.sum(axis=1, keepdims=True)
        matrix += backend.put(jump)[:, :, None] * backend.put(visited.astype(float))[:, None, :]
    return DenseChains(backend, matrix, visited, dangling)


def normalised(data: Array | Csr, sums: Host) -> Array | Csr:
    """A copy with each row divided by its sum. Empty rows stay empty."""
    divisor = np.where(sums > 0, sums, 1.0)
    if sparse.issparse(data):
        values = np.repeat(divisor[0], np.diff(data.indptr))
        np.divide(data.data, values, out=values)
        return sparse.csr_array((values, data.indices, data.indptr), shape=data.shape)
    backend = Backend.of(data)
    xp = backend.xp
    # Going through one axis leaves the copy in row order, whatever the layout of the input.
    return xp.reshape(xp.reshape(data / backend.put(divisor)[:, :, None], (-1,)), data.shape)
