"""Test chains for the benchmarks."""

import numpy as np
from scipy import sparse


def planted(n: int, blocks: int = 8, arcs: int = 15, noise: float = 0.02) -> tuple[sparse.csr_array, np.ndarray]:
    """A directed chain whose arcs stay in their block, except for a share that goes anywhere."""
    rng = np.random.default_rng(0)
    size = n // blocks
    source = np.repeat(np.arange(n), arcs)
    target = source // size * size + rng.integers(size, size=len(source))
    stray = rng.random(len(source)) < noise
    target[stray] = rng.integers(n, size=stray.sum())
    order = rng.permutation(n).astype(np.int32)
    T = sparse.csr_array((np.full(len(source), 1 / arcs), (order[source], order[target])), shape=(n, n))
    return T, np.argsort(order) // size


def four_wells(side: int, barrier: float = 4.0) -> tuple[sparse.csr_array, np.ndarray]:
    """A Metropolis walk on a grid, with one well of the potential in each quadrant."""
    x, y = np.meshgrid(*[np.linspace(-1.6, 1.6, side)] * 2, indexing="ij")
    energy = barrier * ((x**2 - 1) ** 2 + 1.2 * (y**2 - 1) ** 2).ravel()
    path = sparse.diags_array([np.ones(side - 1)] * 2, offsets=[-1, 1])
    source, target = sparse.kronsum(path, path).nonzero()
    chance = np.minimum(1, np.exp(energy[source] - energy[target])) / 4
    moves = sparse.csr_array((chance, (source, target)), shape=(side**2,) * 2)
    T = moves + sparse.diags_array(np.maximum(1 - moves.sum(axis=1), 0))
    return T.tocsr(), (2 * (x > 0) + (y > 0)).ravel()
