"""The question that a solver answers, and the conventions on which all solvers agree."""

import functools
from typing import Protocol

import numpy as np

from .._arrays import Host
from .._chains.protocol import Chains
from .._core.bisection import Answer
from .._core.nodes import Nodes

ACCURACY = 5e-8
"""A vector is accepted when its distance from the true one is bounded by this."""
REPEATED = 1e-7
"""Singular values this close, relative to their size, count as one repeated value."""
TINY_SIGMA = 1e-6
"""Below this, I − T has lost too many digits to subtraction to give an accurate u."""
LARGEST_SIGMA = 2.0
"""No chain has a larger σ."""
BACKWARD_ERROR = 16
"""How many units of rounding, times the norm, a direct method's backward error is taken to be."""
# All small nodes share one cached start vector.
_SHORTEST_START = 1024


class Solver(Protocol):
    def __call__(self, chains: Chains, nodes: Nodes, limit: Host) -> Answer:
        """Solve nodes of two or more states, each with a limit of its own (N,)."""


def start_vector(size: int) -> Host:
    """A fixed random vector. Shorter ones are prefixes of longer ones.

    Lanczos starts from it, and so converges to its projection when σ is repeated. The direct
    solvers take that same projection, so that a repeated σ has one answer everywhere. That is why
    no run starts from its parent's vector, or from one found in single precision.
    """
    power_of_two = 1 << (size - 1).bit_length()
    return _normal(max(_SHORTEST_START, power_of_two))[:size]


@functools.lru_cache(maxsize=2)
def _normal(size: int) -> Host:
    return np.random.Generator(np.random.PCG64(0)).standard_normal(size)


def error_bound(residual: Host, first: Host, second: Host) -> Host:
    """Bound the error of u = Lx/σ from the residual of x as an eigenvector of LᵀL.

    `first` is σ² and `second` the next eigenvalue. x errs by at most residual/gap towards the
    next vector, and L stretches that by √(second/first). A Krylov space may be blind to a
    neighbour of σ; a residual that is small beside σ² rules out all but a repeated one.
    """
    with np.errstate(all="ignore"):
        bound = np.maximum(residual * np.sqrt(second / first) / (second - first), residual / first)
    return np.where((first > 0) & (second > first), bound, np.inf)
