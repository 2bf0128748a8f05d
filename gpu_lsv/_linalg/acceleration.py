"""Anderson's acceleration of a cycle: each next guess combines the earlier outcomes so that their errors cancel."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Host, Namespace
from .._backend import to_host

# A run keeps two vectors for each cycle, and ends after so many.
_CYCLES_A_RUN = 16
# Combinations of the errors that are smaller than the root of this are mostly rounding.
_DEPENDENT = 1e-14


class Outcome(NamedTuple):
    x: Array  # what the cycle made of its guess
    error: Array  # how far the guess was off


def accelerated(xp: Namespace, cycle: Callable[[Array], Outcome], size: int) -> Iterator[Array]:
    """Ever better guesses at the fixed point of a cycle, after a first guess of zeros."""
    outcomes, errors = xp.empty((_CYCLES_A_RUN, size)), xp.empty((_CYCLES_A_RUN, size))
    products, guess = np.zeros((_CYCLES_A_RUN,) * 2), xp.zeros(size)
    for last in range(_CYCLES_A_RUN):
        outcomes[last], errors[last] = cycle(guess)
        known = slice(last + 1)
        products[last, known] = products[known, last] = to_host(errors[known] @ errors[last])
        guess = xp.asarray(_weights(products[known, known])) @ outcomes[known]
        yield guess


def _weights(products: Host) -> Host:
    """They sum to 1, and make the shortest combination of the errors that have these inner products."""
    length = np.sqrt(products.diagonal())
    if not (np.isfinite(products).all() and length.all()):
        return np.eye(len(length))[-1]
    cosines = products / length / length[:, None] + _DEPENDENT * np.eye(len(length))
    weights = np.linalg.solve(cosines, length.min() / length) * (length.min() / length)
    return weights / weights.sum()
