"""Joins the states of a large chain into lumps, each made of a seed and the states whose strong arcs lead to it.

A lump lies upstream of its seed, so it never spans a barrier or two closed classes. Only a few arcs of each
state are looked at, and they are drawn as the chain itself would take them.
"""

from dataclasses import dataclass

from .._arrays import LEAST_POSITIVE, Array, Namespace, Sparse
from .._chains.device import library_of
from .._chains.sparse_algebra import repeat_by_row, row_sums

STALLED = 0.7
"""Lumps that are more than this share of the states are not worth a level."""
# So many arcs are drawn for each state.
_DRAWN = 4
# An arc with less than this share of the largest one drawn is weak.
_STRONG = 0.25
# A lump has about so many times as many states as each has neighbours, and at least so many.
_STATES_A_NEIGHBOUR = 6
_LEAST_SIZE = 6
# After a few layers, new seeds are sown among the states that are left, so many times in all.
_SOWINGS = 3
# In the slow functions, an arc may span this many times the squared distance of the state's second shortest.
_FAR = 6
# Multiples of an irrational number, less their whole parts, spread as evenly as numbers can.
_GOLDEN, _SILVER = 0.6180339887498949, 0.4142135623730951


@dataclass(frozen=True)
class Lumps:
    """The arrays lie where the chain does."""

    of_state: Array  # (n,)
    count: int

    @classmethod
    def named_by(cls, xp: Namespace, names: Array) -> "Lumps":
        """States with equal `names`, which are below n, form a lump."""
        number = xp.cumsum(xp.bincount(names) > 0) - 1
        return cls(number[names], int(number[-1]) + 1)

    def totals(self, values: Array | None) -> Array:
        """(count,) the sum of these values (n,) over each lump, or the lumps' sizes."""
        return library_of(self.of_state).bincount(self.of_state, values)

    def shared(self, values: Array) -> Array:
        """(count,) for values (n,) that are the same throughout each lump."""
        of_lump = library_of(values).empty(self.count, values.dtype)
        of_lump[self.of_state] = values
        return of_lump


def lumps_of(
    moves: Sparse, fewest: int, *, layers: int, kind: Array | None = None, slow: list[Array] | None = None
) -> Lumps:
    """Lumps for these rates without loops, of which there are about `fewest` or more, grown by so many `layers`.

    Only states of one `kind` (n,) share a lump. No arc is followed along which the functions `slow` change by far
    more than along the state's others.
    """
    xp, n = library_of(moves), moves.shape[0]
    target, is_followed = _drawn_arcs(moves)
    if kind is not None:
        is_followed &= kind[target] == kind
    if slow is not None:
        is_followed &= _is_short(xp, target, slow)
    share = max(fewest / n, min(n / max(_STATES_A_NEIGHBOUR * moves.nnz, 1), 1 / _LEAST_SIZE))
    target = xp.where(is_followed, target, xp.arange(n))
    return Lumps.named_by(xp, _seed_of_each(xp, target, ~is_followed.any(axis=0), share, layers))


def _drawn_arcs(moves: Sparse) -> tuple[Array, Array]:
    """(drawn, n) each: the arcs' ends, and whether they are strong. A state without arcs has no strong one."""
    xp, n = library_of(moves), moves.shape[0]
    if not moves.nnz:
        return xp.zeros((1, n), int), xp.zeros((1, n), bool)
    leaving = row_sums(moves)
    chance = moves.data / repeat_by_row(moves, xp.maximum(leaving, LEAST_POSITIVE))
    running = xp.concatenate([xp.zeros(1), xp.cumsum(chance)])
    quantile = (xp.arange(n)[:, None] * _SILVER % 1 + xp.arange(_DRAWN)) / _DRAWN
    drawn = xp.searchsorted(running, running[moves.indptr[:-1]][:, None] + quantile, side="right").T - 1
    # Rounding must not carry a draw into the next row.
    drawn = xp.maximum(xp.minimum(drawn, moves.indptr[1:] - 1), 0)
    is_strong = chance[drawn] >= _STRONG * chance[drawn].max(axis=0)
    return moves.indices[drawn], is_strong & (leaving > LEAST_POSITIVE)


def _is_short(xp: Namespace, target: Array, slow: list[Array]) -> Array:
    distance = sum((x[target] - x) ** 2 for x in slow)
    return distance <= _FAR * xp.sort(distance, axis=0)[1]


def _seed_of_each(xp: Namespace, target: Array, is_seed: Array, share: float, layers: int) -> Array:
    """(n,) Each state takes the seed of the first of its targets that has one. At first this share are seeds."""
    states = xp.arange(len(is_seed))
    seed, waiting = xp.where(is_seed, states, -1), xp.flatnonzero(~is_seed)
    for _ in range(_SOWINGS):
        sown = waiting[xp.arange(len(waiting)) * _GOLDEN % 1 < share]
        seed[sown] = sown
        for _ in range(layers):
            waiting = waiting[seed[waiting] < 0]
            for offered in seed[target[:, waiting]]:
                seed[waiting] = xp.where(seed[waiting] < 0, offered, seed[waiting])
        waiting, share = waiting[seed[waiting] < 0], 2 * share
    return xp.where(seed < 0, states, seed)
