"""Small singular values by iteration on a block of vectors, which finds a repeated value as often as it occurs."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import linalg

from ..._arrays import Host
from ..._progress import report
from ..sparse.inverse import Pseudoinverse
from ..sparse.node import SparseNode
from .survey import Survey

Gram = Callable[[Host], Host]

# A block of this many entries takes 160 MB, and a method holds about four. Its factorisations take seconds.
_MOST_ENTRIES = 2e7
_MOST_VECTORS = 1500
# A block with so many vectors to spare shows that it holds all the values below the gap.
_SPARE = 8
# A count this many deviations below its estimate is safely too low.
_DEVIATIONS = 5
# What is left of the large values is this many times less than would disturb the smallest.
_MARGIN = 10
# Between two orthogonalisations, a filter may raise one vector over another by at most e to this power.
_MOST_GROWTH = 20
# The first block of inverse iteration has this many entries, within these widths. The second is so many times wider.
_FIRST_ENTRIES = 2e6
_FIRST_WIDTHS = (32, 256)
_WIDER = 4
# This share of a block converges well: the last vectors only guard the others.
_TRUSTED = 0.75
# Inverse iteration ends when no trusted value changes by this share, or after so many steps.
_SETTLED = 0.02
_MOST_STEPS = 8
# The restart that joins closed classes gives values no larger than itself, so it stays well below the floor.
_RESTART_SHARE = 0.1


def by_filter(gram: Gram, size: int, survey: Survey, floor: float) -> tuple[Host, bool]:
    """The values below the survey's last gap, and whether they could be counted."""
    middle = (survey.below[-1] + survey.above[0]) / 2
    # The estimate is a sum of squared normal numbers, so its variance is twice its mean.
    deviation = math.sqrt(2 * survey.count_below)
    width = max(len(survey.below), math.ceil(survey.count_below + deviation)) + _SPARE
    while width <= _most_vectors(size):
        values = _filtered_values(gram, _random_block(size, width), survey, floor)
        if values[-1] > middle:
            return values[values <= middle], True
        width *= 2
    at_least = max(len(survey.below), int(survey.count_below - _DEVIATIONS * deviation))
    return np.full(at_least, survey.below[-1]), False


def _filtered_values(gram: Gram, block: Host, survey: Survey, floor: float) -> Host:
    """Damp all values above the gap with Chebyshev polynomials, and take the Ritz values of what is left."""
    low, high = survey.above[0] ** 2, max(survey.largest**2, 2 * survey.above[0] ** 2)

    def growth_a_degree(value: float) -> float:
        return math.acosh(1 + 2 * (low - value**2) / (high - low))

    smallest, last = max(survey.below[0], floor), survey.below[-1]
    purity = _MARGIN * math.sqrt(len(block)) * survey.above[0]
    degree = max(math.log(purity / max(value, floor)) / growth_a_degree(min(value, last)) for value in (smallest, last))
    passes = math.ceil(degree * growth_a_degree(0) / _MOST_GROWTH)
    for _ in range(passes):
        block = _orthonormal(_chebyshev(gram, block, low, high, math.ceil(degree / passes)))[0]
    return np.sqrt(np.abs(np.linalg.eigvalsh(block.T @ gram(block))))


def _chebyshev(gram: Gram, block: Host, low: float, high: float, degree: int) -> Host:
    """The polynomial of LᵀL that stays within ±1 from `low` to `high`, and grows fastest below, times the block."""
    centre, radius = (high + low) / 2, (high - low) / 2
    previous, current = np.zeros(1), block
    for step in range(degree):
        report(f"{len(block):,} states, filtering {block.shape[1]} vectors")
        following = gram(current)
        following -= centre * current
        following *= (2 if step else 1) / radius
        following -= previous
        following -= following.mean(axis=0)
        previous, current = current, following
    return current


def by_inverse_iteration(node: SparseNode, least: int, floor: float) -> Iterator[Host]:
    """At least so many of the smallest values of a node that can be eliminated, and then several times as many."""
    inverse = Pseudoinverse(node, restart=_RESTART_SHARE * floor)
    width = int(np.clip(_FIRST_ENTRIES / node.size, *_FIRST_WIDTHS))
    width = max(width, math.ceil((least + node.classes.max()) / _TRUSTED))
    widths = {min(each, max(_most_vectors(node.size), _FIRST_WIDTHS[0])) for each in (width, _WIDER * width)}
    for each in sorted(widths):
        yield _inverse_values(inverse, _random_block(node.size, each), floor)


def _inverse_values(inverse: Pseudoinverse, block: Host, floor: float) -> Host:
    trusted = int(_TRUSTED * block.shape[1])
    values = np.full(trusted, np.inf)
    for _ in range(_MOST_STEPS):
        report(f"{len(block):,} states, inverse iteration on {block.shape[1]} vectors")
        # Both sides are made orthonormal, since the square of the inverse would span too many orders.
        left = _orthonormal(inverse.transposed(block))[0]
        right = inverse.times(inverse.without_pi(left))
        block, triangle = _orthonormal(right - right.mean(axis=0))
        block -= block.mean(axis=0)
        before, values = values, np.maximum(1 / linalg.svdvals(triangle)[:trusted], _RESTART_SHARE * floor)
        if np.all(before - values <= _SETTLED * np.maximum(values, floor)):
            break
    return values


def _most_vectors(size: int) -> int:
    return int(min(_MOST_ENTRIES / size, _MOST_VECTORS, size / 2))


def _random_block(size: int, width: int) -> Host:
    block = np.random.Generator(np.random.PCG64(1)).standard_normal((size, width))
    return block - block.mean(axis=0)


def _orthonormal(block: Host) -> tuple[Host, Host]:
    basis, triangle = linalg.qr(block, mode="economic", check_finite=False)
    return np.ascontiguousarray(basis), triangle
