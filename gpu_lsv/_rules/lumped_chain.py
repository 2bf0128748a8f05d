"""A small chain that stands for a large one, and in which `refine` can look for the clusters."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import LEAST_POSITIVE, Array, Csr, Host, Sparse
from .._backend import cpu, to_host
from .._chains.dense import DenseChains
from .._chains.device import beside, library_of, on_host
from .._chains.products import Product
from .._chains.protocol import Chains, median_leaving
from .._chains.sparse import SparseChain, membership
from .._chains.sparse_algebra import inside_and_out, row_sums
from .._linalg.lumping import Lumping
from .._linalg.lumps import STALLED, Lumps, lumps_of
from .._linalg.stationary import log_stationary
from .._progress import report

# The lumped chain is stored densely up to this size.
_DENSE_SIZE = 1000
# A state that is left so many times less often than the median one may be a cluster by itself, and so stays a lump.
# The heart of a rare type of cell is left by more than half of its steps, and the median lump by nine in ten.
_TRAPPED = 1.5
# A level's lumps hold about so many states at most, so that even a small cluster gets seeds of its own.
_MOST_SIZE = 12
# With more layers, a lump that has crossed into a small cluster would take most of it.
_LAYERS = 3
# So many random functions are averaged over so many jumps of the chain, and then stand for its slow ones.
_FUNCTIONS = 3
_JUMPS = 12
# Lumps may lose this share of those functions' variance. In a chain without structure they lose nearly all.
_MOST_LOST = 0.7


class Lumped(NamedTuple):
    chain: Chains  # on the CPU
    lump: Host  # (n,) the lump of each state of the large chain, or -1 if it is never visited
    mass: Host  # (n,) the large chain's π, by which the lumps are weighted


def lumped(chain: SparseChain, fewest: int) -> Lumped | None:
    """With about `fewest` lumps, or more where fewer would blur the clusters. None if any lumps would.

    The dangling states all jump alike, so together they are one more lump.
    """
    states = np.flatnonzero(chain.visited[0] & ~chain.dangling[0])
    moves = chain.moves if len(states) == chain.visited.size else inside_and_out(chain.moves, states)[0]
    classes = beside(moves, chain.classes[states])
    if (lumps := _sharp_lumps(moves, classes, fewest)) is None:
        return None
    pi = np.maximum(np.exp(log_stationary(chain)[0]), LEAST_POSITIVE) * chain.visited[0]
    mass, of_state = beside(moves, pi[states]), library_of(moves).arange(len(states))
    while lumps is not None:
        lumping, of_lump = Lumping(moves, lumps), lumps.totals(mass)
        moves = lumping.moves(lumping.by_pair(moves), mass / of_lump[lumps.of_state])
        mass, of_state = of_lump, lumps.of_state[of_state]
        classes = lumps.shared(classes)
        lumps = _sharp_lumps(moves, classes, fewest)
    lump = np.where(chain.dangling[0], len(mass), -1)
    lump[states] = to_host(of_state)
    return Lumped(_chain_of(_with_jumps(on_host(moves), chain, lump, pi)), lump, pi)


def _sharp_lumps(moves: Sparse, classes: Array, fewest: int) -> Lumps | None:
    """The next level's, or None if this one is the last. A closed class stays closed, since no other state joins it."""
    n = moves.shape[0]
    if n <= 2 * fewest or not moves.nnz:
        return None
    report(f"Lumping {n:,} states")
    leaving = row_sums(moves)
    slow, usual = _slow_functions(moves, leaving), float(median_leaving(to_host(leaving)[None])[0, 0])
    xp = library_of(moves)
    kind = xp.where(_TRAPPED * leaving < usual, n + classes.max() + xp.arange(n), classes)
    lumps = lumps_of(moves, max(fewest, n // _MOST_SIZE), layers=_LAYERS, kind=kind, slow=slow)
    return lumps if lumps.count <= STALLED * n and _share_lost(lumps, slow) <= _MOST_LOST else None


def _slow_functions(moves: Sparse, leaving: Array) -> list[Array]:
    """A state that is never left keeps its value. Every third jump is made by half of the paths, against periods."""
    xp, product = library_of(moves), Product(moves)
    is_left, functions = leaving > LEAST_POSITIVE, []
    for values in np.random.default_rng(0).normal(size=(_FUNCTIONS, len(leaving))):
        x = beside(moves, values)
        for jump in range(_JUMPS):
            after = xp.where(is_left, product(x) / xp.maximum(leaving, LEAST_POSITIVE), x)
            x = after if jump % 3 else (x + after) / 2
        functions.append(x)
    return functions


def _share_lost(lumps: Lumps, functions: list[Array]) -> float:
    size = lumps.totals(None)
    lost = sum(float((x - (lumps.totals(x) / size)[lumps.of_state]).var()) for x in functions)
    return lost / max(sum(float(x.var()) for x in functions), LEAST_POSITIVE)


def _with_jumps(moves: Csr, chain: SparseChain, lump: Host, mass: Host) -> Csr:
    """The moves between the lumps, with those into and out of the lump of the dangling states."""
    if not (dangling := chain.dangling[0]).any():
        return moves
    members = membership(lump, lump.max() + 1)[:, :-1]
    entering = members.T @ (mass * chain.times(1.0 * dangling[:, None])[:, 0]) / (members.T @ mass)
    jumps = members.sum(axis=0) / chain.visited.sum()
    return sparse.block_array([[moves, entering[:, None]], [jumps[None], None]], format="csr")


def _chain_of(moves: Csr) -> Chains:
    """The chain that makes these moves, and otherwise stays."""
    matrix = sparse.csr_array(moves + sparse.diags_array(np.maximum(1 - moves.sum(axis=1), 0)))
    if matrix.shape[0] <= _DENSE_SIZE:
        return DenseChains.of_valid(cpu(), matrix.toarray()[None])
    return SparseChain(cpu(), matrix, np.ones((1, matrix.shape[0]), bool))
