"""σ and u of one large node by Lanczos: on LᵀL where it mixes well, on its pseudo-inverse where it mixes slowly."""

from collections.abc import Callable

import numpy as np

from ..._arrays import EPS
from ..interface import ACCURACY, BACKWARD_ERROR, error_bound
from .lanczos import LongLanczos, Pair
from .node import Pseudoinverse, SparseNode
from .search import Search, Solved

Report = Callable[[str], None]

# A sparse LU that stays small costs about as much as this many steps.
_STEPS_BEFORE_LU = 100
# A run whose residual is below this share of its value is closing in, and is given so many times longer.
_CLOSING_IN = 1e-2
_MORE_PATIENCE = 3
# A run needs about 10/σ steps, and below σ = 3e-4 rounding spoils its vector anyway.
_MOST_STEPS = 30_000
# The inverse spreads the smallest values far apart, so a longer run is lost.
_MOST_INVERSE_STEPS = 500
# Looks at the Ritz pair are this share of the run apart, and at least so many steps.
_LOOKS_APART = 1 / 16
_LEAST_STEPS_A_LOOK = 4
# An LU is exact for a matrix a few roundings away, so it cannot tell a smaller σ from zero.
_LEAST_SIGMA = 1e-12


def by_lanczos(node: SparseNode, limit: float, report: Report) -> Solved | None:
    """None if the run stalls, or if a factorisation will do better."""
    run = LongLanczos(node.gram, node.size)
    search = Search(lambda mix: node.forward(run.vector(mix)))
    while len(run) < _MOST_STEPS:
        report(f"{node.size:,} states, Lanczos step {len(run)}")
        run.advance(max(_LEAST_STEPS_A_LOOK, int(_LOOKS_APART * len(run))))
        if run.excludes(limit**2):
            return Solved(np.inf, np.zeros(node.size))
        pair = run.pair()
        search.note(pair, _error_of_image(pair))
        if solved := search.answer():
            return solved if search.error <= ACCURACY or not node.factorises_cheaply else None
        if search.has_stalled or (len(run) >= _patience(pair) and node.factorises_cheaply):
            break
    return None


def _error_of_image(pair: Pair) -> float:
    # `rounding` is where a run stops, with a margin; the residual itself errs by about a quarter of it.
    residual = pair.residual + pair.rounding / 4
    return float(error_bound(*np.array([residual, pair.value, pair.following]), hidden=True))


def _patience(pair: Pair) -> int:
    is_closing_in = pair.residual < _CLOSING_IN * pair.value
    return _MORE_PATIENCE * _STEPS_BEFORE_LU if is_closing_in else _STEPS_BEFORE_LU


def by_inverse(node: SparseNode, report: Report) -> Solved | None:
    """None if σ is too small for an LU, or if the run stalls."""
    report(f"{node.size:,} states, sparse LU")
    try:
        inverse = Pseudoinverse(node)
    except RuntimeError:  # SuperLU's word for a pivot that cancelled to zero
        return None
    # With the minus, the smallest eigenvalue is −1/σ².
    run = LongLanczos(lambda x: -inverse.gram(x), node.size)
    search = Search(lambda mix: inverse.transposed(run.vector(mix)))
    run.advance(1)
    while len(run) < _MOST_INVERSE_STEPS and not search.has_stalled:
        report(f"{node.size:,} states, inverse step {len(run)}")
        run.advance(1)
        pair = run.pair()
        if not -pair.value < _LEAST_SIGMA**-2:
            return None
        search.note(pair, _error_of_inverse_pair(pair))
        if solved := search.answer():
            stretch, u = solved
            # The LU's rounding shifts weight between slow sets, which is in proportion to π.
            noise = BACKWARD_ERROR * EPS * stretch * np.abs(inverse.pi)
            return Solved(1 / stretch, np.where(np.abs(u) > noise, u, 0.0))
    return None


def _error_of_inverse_pair(pair: Pair) -> float:
    gap = min(pair.following - pair.value, -pair.value)
    return (pair.residual + pair.rounding) / gap if gap > 0 else np.inf
