"""The rates between the lumps of a chain. Their pattern is found once, and each new weighting is one product."""

from .._arrays import Array, Sparse
from .._chains.device import csr_like, library_of, row_of_each
from .lumps import Lumps

_BITS_OF_A_KEY = 63


class Lumping:
    """For all matrices that have the pattern of these `moves`."""

    def __init__(self, moves: Sparse, lumps: Lumps) -> None:
        xp, count = library_of(moves), lumps.count
        self.lumps = lumps
        source, target = lumps.of_state[row_of_each(moves)], lumps.of_state[moves.indices]
        self._crossing = xp.flatnonzero(source != target)
        self._crossing_starts = xp.searchsorted(self._crossing, moves.indptr)
        pairs, self._pair = _distinct((source * count + target)[self._crossing], count**2)
        self._columns, self._starts = pairs % count, xp.searchsorted(pairs, count * xp.arange(count + 1))

    def by_pair(self, moves: Sparse) -> Sparse:
        """(n, pairs) each state's rates to other lumps, in the columns of the pairs of lumps that they join."""
        return csr_like(moves, moves.data[self._crossing], self._pair, self._crossing_starts, len(self._columns))

    def moves(self, by_pair: Sparse, share: Array) -> Sparse:
        """(count, count) if each state has this share (n,) of its lump."""
        return csr_like(by_pair, by_pair.T @ share, self._columns, self._starts, self.lumps.count)


def _distinct(keys: Array, limit: int) -> tuple[Array, Array]:
    """The distinct keys in order, and each key's place among them. The keys are below `limit`."""
    xp, bits = library_of(keys), len(keys).bit_length()
    if limit.bit_length() + bits > _BITS_OF_A_KEY:
        return xp.unique(keys, return_inverse=True)
    # A sort is four times as fast as the argsort within `unique`, so each key carries its position in its low bits.
    packed = xp.sort((keys << bits) | xp.arange(len(keys)))
    ordered, position = packed >> bits, packed & (2**bits - 1)
    is_new, place = xp.ones(len(keys), bool), xp.empty(len(keys), xp.int32)
    is_new[1:] = ordered[1:] != ordered[:-1]
    place[position] = xp.cumsum(is_new) - 1
    return ordered[is_new], place
