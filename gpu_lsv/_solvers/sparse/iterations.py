"""σ and u of one large node by Lanczos: on LᵀL where it mixes well, on its pseudo-inverse where it mixes slowly."""

import numpy as np
from scipy import linalg

from ..._arrays import EPS, Host
from ..._linalg.aggregation import AGGREGATION_ERROR
from ..._linalg.method import NoSolution
from ..interface import ACCURACY, BACKWARD_ERROR, error_bound
from .inverse import Pseudoinverse
from .lanczos import LongLanczos, Pair
from .node import SparseNode
from .search import LEAST_ACCURACY, Search, Solved

# Planning an elimination costs about as much as this many steps, so it waits for them.
_STEPS_BEFORE_LU = 100
# A run whose residual is below this share of its value is closing in, and is given so many times longer.
_CLOSING_IN = 1e-2
_MORE_PATIENCE = 3
# Any other run has most of its way to go, so it may spend only this share of an elimination's cost.
_SHARE_OF_ELIMINATION = 0.2
# A run needs about 10/σ steps, and below σ = 3e-4 rounding spoils its vector anyway.
_MOST_STEPS = 30_000
# The inverse spreads the smallest values far apart, so a longer run is lost.
_MOST_INVERSE_STEPS = 500
# Looks at the Ritz pair are this share of the run apart, and at least so many steps.
_LOOKS_APART = 1 / 16
_LEAST_STEPS_A_LOOK = 4
# Where every row leaks a little, so many steps leave only the smallest values in the vector.
_SHORT_STEPS = 100
_SHORT_STEPS_A_LOOK = 20


def by_lanczos(node: SparseNode, limit: float) -> Solved | None:
    """None if it stalls, or if the inverse will do better."""
    run = LongLanczos(node.gram, node.size)
    search = Search(lambda mix: node.forward(run.vector(mix)))
    while len(run) < _MOST_STEPS:
        run.advance(max(_LEAST_STEPS_A_LOOK, int(_LOOKS_APART * len(run))))
        if run.excludes(limit**2):
            return Solved(np.inf, np.zeros(node.size))
        pair = run.pair()
        search.note(pair, _error_of_image(pair))
        if solved := search.answer():
            is_exact = search.error <= ACCURACY and solved.u.all()
            return solved if is_exact or not node.system.is_direct else None
        if search.has_stalled or _is_hopeless(pair) or should_eliminate(node, len(run), _is_closing_in(pair)):
            break
    return None


def by_short_lanczos(node: SparseNode) -> Solved:
    """A vector from the span of the smallest few, which is not checked."""
    run = LongLanczos(node.gram, node.size)
    while len(run) < _SHORT_STEPS and not run.is_used_up:
        run.advance(_SHORT_STEPS_A_LOOK)
        pair = run.pair()
        if _is_closing_in(pair):
            break
    image = node.forward(run.vector(pair.mix))
    length = float(np.linalg.norm(image))
    return Solved(length, image / length)


def _error_of_image(pair: Pair) -> float:
    residual = pair.residual + _least_residual(pair)
    return float(error_bound(*np.array([residual, pair.value, pair.following])))


def _least_residual(pair: Pair) -> float:
    """`rounding` is where a run stops, with a margin. The residual itself errs by about a quarter of it."""
    return pair.rounding / 4


def _is_hopeless(pair: Pair) -> bool:
    """A Ritz value only falls, so once rounding is too large beside it, it stays so."""
    return _least_residual(pair) > LEAST_ACCURACY * pair.value


def _is_closing_in(pair: Pair) -> bool:
    return pair.residual < _CLOSING_IN * pair.value


def should_eliminate(node: SparseNode, steps: int, is_closing_in: bool = False) -> bool:
    """Whether a Lanczos run of so many steps has cost enough to turn to an elimination."""
    if is_closing_in:
        return steps >= _MORE_PATIENCE * _STEPS_BEFORE_LU and steps >= node.steps_an_elimination
    return steps >= _STEPS_BEFORE_LU and steps >= _SHARE_OF_ELIMINATION * node.steps_an_elimination


def by_inverse(node: SparseNode) -> Solved | None:
    """None if the run stalls. Additive solves are far cheaper than multiplicative ones, so they are tried first."""
    try:
        inverse = Pseudoinverse(node)
        if _solve_error(node, inverse) > LEAST_ACCURACY:
            inverse = Pseudoinverse(node, is_stiff=True)
        return _largest_of_inverse(node, inverse)
    except NoSolution:
        return None


def _solve_error(node: SparseNode, inverse: Pseudoinverse) -> float:
    """An additive solve is exact for a matrix a few roundings away, which the inverse magnifies."""
    if inverse.system.keeps_digits:
        return 0.0 if inverse.system.is_direct else AGGREGATION_ERROR
    return BACKWARD_ERROR * EPS * float(linalg.norm(inverse.term_sizes()) * node.leaving.mean())


def _largest_of_inverse(node: SparseNode, inverse: Pseudoinverse) -> Solved | None:
    # All is measured in a unit of about 1/σ, whose square could overflow. SciPy's norm does not square.
    term_sizes = inverse.term_sizes()
    scale = float(linalg.norm(term_sizes))

    def image(x: Host) -> Host:
        return inverse.transposed(x) / scale

    # With the minus, the smallest eigenvalue is σ's.
    run = LongLanczos(lambda x: inverse.times(image(x)) / -scale, node.size)
    search = Search(lambda mix: image(run.vector(mix)), term_sizes / scale if inverse.system.keeps_digits else None)
    solve_error = _solve_error(node, inverse)
    run.advance(1)
    while len(run) < _MOST_INVERSE_STEPS and not search.has_stalled:
        run.advance(1)
        pair = run.pair()
        pair = pair._replace(rounding=pair.rounding + solve_error * abs(pair.value))
        search.note(pair, _error_of_inverse_pair(pair))
        if solved := search.answer():
            return Solved(1 / solved.sigma / scale, solved.u)
    return None


def _error_of_inverse_pair(pair: Pair) -> float:
    gap = min(pair.following - pair.value, -pair.value)
    return (pair.residual + pair.rounding) / gap if gap > 0 else np.inf
