"""The eigenvalues of I − T that are nearest to 0, each with its own digits however far apart they lie.

An eigensolver errs by the rounding of the largest value. So they are taken from s(I − T + sI)⁻¹, which elimination
gives with all its digits, for ever smaller shifts s.
"""

import functools
from collections.abc import Callable

import numpy as np
from scipy import sparse

from .._arrays import EPS, Host
from .._chains.graph import closed_classes
from .._chains.sparse import SparseChain
from .._chains.sparse_algebra import inside_and_out
from .gth import LEAST_LEAK, resolvent
from .laplacian import Laplacian
from .method import NoSolution

# A value is taken from a shift that it is at least this share of, so it keeps twelve digits.
_RESOLVED = 1e-4
# A Krylov space grows until no value changes by this share with a further block. The first blocks bring out a slow
# process that the start has missed, and say nothing of convergence.
_SETTLED = 2e-3
_LEAST_BLOCKS = 3
_MOST_BLOCKS = 12
# The least weight of a state, over the greatest. Elimination keeps the digits of every entry, and iteration does not.
_LEAST_WEIGHT = 1e-280
_LEAST_WEIGHT_FOR_ITERATION = 1e-5


def eigenvalues_of_rates(rates: Host) -> Host:
    """(k,) all of them, smallest first, from the entries of a small T off its diagonal."""

    def at(shift: float, count: int) -> Host:
        inverse = resolvent(np, rates[None], np.full((1, len(rates), 1), shift))[0]
        return _unshifted(np.linalg.eigvals(shift * inverse), shift, count)

    zeros = closed_classes(sparse.csr_array(rates > 0), np.zeros(len(rates), bool)).max() + 1
    return _shift_by_shift(at, rates.sum(axis=1).max(), count=len(rates), zeros=zeros)


def smallest_eigenvalues(
    chain: SparseChain, start: Host, *, log_pi: Host, shift: float, zeros: int, accuracy: float | None
) -> Host:
    """(k,) by block Arnoldi from k slow functions (n, k). Raises `NoSolution` if the values do not settle.

    `shift` is about the largest of the values, and `zeros` counts the closed classes.
    """
    visited = chain.visited[0]
    rates, dangling = inside_and_out(chain.moves, np.flatnonzero(visited))[0], chain.dangling[0, visited]
    pattern = Laplacian(rates, 1.0 * dangling, solves=_LEAST_BLOCKS * start.shape[1], accuracy=accuracy)
    # In these units a reversible chain is symmetric, and the shifted inverse of any chain is a contraction.
    least = _LEAST_WEIGHT if pattern.keeps_digits else _LEAST_WEIGHT_FOR_ITERATION
    weight = np.maximum(np.exp((log_pi[visited] - log_pi[visited].max()) / 2), least)[:, None]
    block = _first_block(weight * start[visited])

    def at(shift: float, count: int) -> Host:
        system = pattern.with_values(rates, dangling + shift)
        inverse = functools.partial(_with_jumps, system, _jumps(system, dangling, shift))
        return _by_arnoldi(lambda x: weight * inverse(shift * x / weight), block, shift, count)

    return _shift_by_shift(at, shift, count=start.shape[1], zeros=zeros)


def eigenvalues_from_inverse(inverse: Host, start: Host, count: int) -> Host:
    """(count,) likewise, for a chain that is not stiff, from a dense inverse in which the value 0 has been left out."""
    no_shift = EPS**2
    return _by_arnoldi(lambda x: no_shift * (inverse @ x), _first_block(start), no_shift, count)


def _first_block(slow: Host) -> Host:
    """A random function joins these. A small space is taken whole."""
    n, width = len(slow), slow.shape[1] + 1
    return np.eye(n) if n <= _MOST_BLOCKS * width else np.column_stack([slow, np.random.default_rng(0).normal(size=n)])


def _shift_by_shift(values_at: Callable[[float, int], Host], shift: float, *, count: int, zeros: int) -> Host:
    """`values_at` takes a shift, and how many of the smallest values are wanted."""
    values = np.zeros(count, complex)
    while count > zeros and shift > LEAST_LEAK:
        values[:count] = values_at(shift, count)
        count = int(np.sum(np.abs(values[:count]) < _RESOLVED * shift))
        shift = max(abs(values[count - 1]), EPS * shift)
    values[: max(count, zeros)] = 0
    return values


def _unshifted(of_inverse: Host, shift: float, count: int) -> Host:
    """The smallest values, from those of the shifted inverse."""
    largest = of_inverse[np.argsort(-np.abs(of_inverse))[:count]].astype(complex)
    values = shift * (1 / np.where(largest == 0, EPS, largest) - 1)
    return values[np.argsort(np.abs(values))]


def _jumps(system: Laplacian, dangling: Host, shift: float) -> Host:
    """(m,) how many jumps to a random state are expected before the shift ends a path."""
    if not dangling.any():
        return np.zeros(len(dangling))
    by_jump, by_shift = system.totals(np.column_stack([dangling, np.full(len(dangling), shift)])).T
    return by_jump / by_shift.mean()


def _with_jumps(system: Laplacian, jumps: Host, right: Host) -> Host:
    until_a_jump = system.solve(right)
    return until_a_jump + np.outer(jumps, until_a_jump.mean(axis=0))


def _by_arnoldi(inverse: Callable[[Host], Host], block: Host, shift: float, count: int) -> Host:
    basis, images = np.zeros((2, len(block), 0))
    values = np.full(count, np.inf)
    for blocks in range(1, _MOST_BLOCKS + 1):
        for _ in range(2):  # What is left of a converged vector is rounding, and is not yet orthogonal.
            block = np.linalg.qr(block - basis @ (basis.T @ block))[0]
        basis, block = np.hstack([basis, block]), inverse(block)
        images = np.hstack([images, block])
        before, values = values, _unshifted(np.linalg.eigvals(basis.T @ images), shift, count)
        if basis.shape[1] == len(basis) or (blocks >= _LEAST_BLOCKS and _has_settled(before, values, shift)):
            return values
    raise NoSolution


def _has_settled(before: Host, values: Host, shift: float) -> bool:
    """The times follow from the real parts. Values that are left to a smaller shift need not settle."""
    change = np.abs(values.real - before.real)
    return bool(np.all((change <= _SETTLED * values.real) | (np.abs(values) < _RESOLVED * shift)))
