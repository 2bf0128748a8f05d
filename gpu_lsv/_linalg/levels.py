"""A Laplacian with ever smaller lumped ones below it. Each is again a chain with leaks, so none is made by subtraction.

Plain steps of the chain remove an error that changes from state to state. What they leave is about even within
each lump, and is removed on the level below. The lowest level is eliminated on the host.
"""

from functools import cached_property

from .._arrays import LEAST_POSITIVE, Array, Sparse
from .._backend import to_host
from .._chains.device import beside, library_of, on_host
from .._chains.products import Product
from .._chains.sparse_algebra import row_sums
from .dissection import plan_for
from .elimination import Elimination
from .lumping import Lumping
from .lumps import STALLED, lumps_of
from .method import NoSolution

# With so few states that have arcs, an elimination costs no more than a cycle through further levels.
_LOWEST_SIZE = 200
# Lumps of so many layers make a level cheap, and leave little that the plain steps cannot remove.
_LAYERS = 4
# So many plain steps cost about as much as the work on the levels below.
_STEPS = 6
# With two visits to each lower level (a W-cycle), the cycles that a solve needs hardly grow with the depth.
# A level that keeps most of the arcs gets one, since its chain mixes fast. So does one of so few states.
_VISITS = 2
_SMALL_SIZE = 1000


class Level:
    """K = L(moves) + diag(leak). The arrays lie where the `moves` do, which have no loops.

    `lumpings` holds the lumping of each level from the top. It is shared, and filled as far as it is needed.
    """

    _below: "Level"  # lumped by the weights that `better_visits` was last given
    _share: Array  # (n,) each state's share of its lump in those weights

    def __init__(self, moves: Sparse, leak: Array, lumpings: list[Lumping | None], depth: int = 0) -> None:
        self.moves, self.leak, self.xp = moves, leak, library_of(moves)
        self._lumpings, self._depth = lumpings, depth
        self.leaving = row_sums(moves) + leak

    def better_visits(self, visits: Array, start: Array) -> Array:
        """One multiplicative cycle towards K⁻ᵀ·start. Nothing is subtracted, so a rare state counts like any other."""
        if (lumping := self._lumping) is None:
            return self.xp.maximum(self._eliminated(start, transposed=True), LEAST_POSITIVE)
        lumps = lumping.lumps
        of_lump, start_of_lump = lumps.totals(visits), lumps.totals(start)
        self._lump_by(lumping, visits / of_lump[lumps.of_state])
        for _ in range(self._visits_below):
            of_lump = self._below.better_visits(of_lump, start_of_lump)
        visits = self.smoothed(self._share * of_lump[lumps.of_state], start, transposed=True)
        return self.xp.maximum(visits, LEAST_POSITIVE)

    def correction(self, residual: Array, *, transposed: bool) -> Array:
        """One additive cycle: roughly K⁻¹ or K⁻ᵀ times the residual. It uses the levels that `better_visits` left."""
        if (lumping := self._lumping) is None:
            return self._eliminated(residual, transposed=transposed)
        below, lumps = self._below, lumping.lumps
        right = lumps.totals(residual if transposed else self._share * residual)
        of_lump = below.correction(right, transposed=transposed)
        for _ in range(self._visits_below - 1):
            of_lump += below.correction(right - below.times(of_lump, transposed=transposed), transposed=transposed)
        x = of_lump[lumps.of_state]
        return self.smoothed(self._share * x if transposed else x, residual, transposed=transposed)

    def times(self, x: Array, *, transposed: bool) -> Array:
        return self.leaving * x - (self._backward if transposed else self._forward)(x)

    def smoothed(self, x: Array, right: Array, *, transposed: bool) -> Array:
        """Jacobi's steps towards the solution. The mean of the last two keeps a periodic chain from oscillating."""
        product = self._backward if transposed else self._forward
        for _ in range(_STEPS):
            before, x = x, product(x)
            x += right
            x /= self.leaving
        return (before + x) / 2

    def lump_anew(self) -> None:
        """The levels below choose their lumps again, for the weights that they get next."""
        del self._lumpings[self._depth + 1 :]

    @property
    def _visits_below(self) -> int:
        is_cheap = _VISITS * self._below.moves.nnz < self.moves.nnz
        return _VISITS if is_cheap and len(self._below.leak) > _SMALL_SIZE else 1

    @property
    def _lumping(self) -> Lumping | None:
        """None for the lowest level."""
        if self._depth == len(self._lumpings):
            self._lumpings.append(_lumping_for(self.moves))
        return self._lumpings[self._depth]

    def _lump_by(self, lumping: Lumping, share: Array) -> None:
        moves, leak = lumping.moves(self._by_pair, share), lumping.lumps.totals(share * self.leak)
        self._below, self._share = Level(moves, leak, self._lumpings, self._depth + 1), share

    @cached_property
    def _by_pair(self) -> Sparse:
        assert self._lumping is not None
        return self._lumping.by_pair(self.moves)

    @cached_property
    def _forward(self) -> Product:
        return Product(self.moves)

    @cached_property
    def _backward(self) -> Product:
        """A lower level may be made anew for each cycle, and then does not repay a transposed copy."""
        return Product(self.moves.T if self._depth else self.moves.T.tocsr())

    def _eliminated(self, right: Array, *, transposed: bool) -> Array:
        solve = self._elimination.solve_transposed if transposed else self._elimination.solve
        return beside(self.moves, solve(to_host(right)))

    @cached_property
    def _elimination(self) -> Elimination:
        moves = on_host(self.moves)
        if (plan := plan_for(moves)) is None:
            raise NoSolution
        return Elimination(plan, moves, to_host(self.leak))


def _lumping_for(moves: Sparse) -> Lumping | None:
    """None if the level had better be eliminated. A state without arcs stays by itself, and costs nothing there."""
    idle = int((row_sums(moves) <= LEAST_POSITIVE).sum())
    if (busy := moves.shape[0] - idle) <= _LOWEST_SIZE:
        return None
    lumps = lumps_of(moves, _LOWEST_SIZE // 4, layers=_LAYERS)
    return None if lumps.count - idle > STALLED * busy else Lumping(moves, lumps)
