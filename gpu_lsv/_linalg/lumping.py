"""The rates between the lumps of a chain. Their pattern is found once, and each new weighting is one product."""

from .._arrays import Array, Sparse
from .._chains.device import csr_like, library_of
from .._chains.sparse_algebra import repeat_by_row, row_of_each
from .lumps import Lumps

_BITS_OF_A_KEY = 63


class Lumping:
    """For all matrices that have the pattern of these `moves`."""

    def __init__(self, moves: Sparse, lumps: Lumps) -> None:
        xp, count = library_of(moves), lumps.count
        self.lumps = lumps
        lump = lumps.of_state.astype(moves.indices.dtype)
        source, target = repeat_by_row(moves, lump), lump[moves.indices]
        crossing = xp.flatnonzero(source != target)
        pair, order = _sorted(source[crossing].astype(int) * count + target[crossing], limit=count**2)
        # The arcs between lumps, pair after pair, and the state that each one leaves.
        self._arcs = crossing[order]
        self._states = row_of_each(moves)[self._arcs]
        self._pair_starts = xp.flatnonzero(xp.diff(pair, prepend=-1, append=count**2))
        pairs = pair[self._pair_starts[:-1]]
        self._columns, self._starts = pairs % count, xp.searchsorted(pairs, count * xp.arange(count + 1))

    def by_pair(self, moves: Sparse) -> Sparse:
        """(pairs, n) each state's rate along each pair of lumps."""
        return csr_like(moves, moves.data[self._arcs], self._states, self._pair_starts, moves.shape[0])

    def moves(self, by_pair: Sparse, share: Array) -> Sparse:
        """(count, count) if each state has this share (n,) of its lump."""
        return csr_like(by_pair, by_pair @ share, self._columns, self._starts, self.lumps.count)


def _sorted(keys: Array, *, limit: int) -> tuple[Array, Array]:
    """The keys in order, and where each was. They are below `limit`."""
    xp, bits = library_of(keys), len(keys).bit_length()
    if limit.bit_length() + bits > _BITS_OF_A_KEY:
        order = xp.argsort(keys)
        return keys[order], order
    # A sort is four times as fast as an argsort, so each key carries its position in its low bits.
    packed = keys << bits
    packed |= xp.arange(len(keys))
    packed.sort()
    return packed >> bits, packed & (2**bits - 1)
