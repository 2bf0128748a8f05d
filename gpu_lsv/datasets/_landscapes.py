"""The textbook potentials of Markov state models, as Metropolis walks on a grid."""

import numpy as np
from scipy import sparse

from .._arrays import Csr, Host


def metropolis(energy: Host) -> Csr:
    """A walk between the neighbours of a grid of any dimension. Its π is proportional to exp(−energy)."""
    grid = sparse.csr_array((1, 1))
    for side in energy.shape:
        grid = sparse.kronsum(sparse.diags_array([np.ones(side - 1)] * 2, offsets=[-1, 1]), grid)
    source, target = grid.nonzero()
    climb = np.maximum(energy.ravel()[target] - energy.ravel()[source], 0)
    moves = sparse.csr_array((np.exp(-climb) / (2 * energy.ndim), (source, target)), shape=grid.shape)
    return sparse.csr_array(moves + sparse.diags_array(np.maximum(1 - moves.sum(axis=1), 0)))


def triple_well(shape: tuple[int, int] = (30, 30), beta: float = 1.67) -> Host:
    """Energies in kT. Metzner, Schütte and Vanden-Eijnden (2006): deep wells at (±1, 0), a shallow one at (0, 1.5)."""
    x, y = np.meshgrid(np.linspace(-1.8, 1.8, shape[0]), np.linspace(-1.1, 2.3, shape[1]), indexing="ij")
    energy = 0.2 * x**4 + 0.2 * (y - 1 / 3) ** 4
    for height, x0, y0 in (3, 0, 1 / 3), (-3, 0, 5 / 3), (-5, 1, 0), (-5, -1, 0):
        energy += height * np.exp(-((x - x0) ** 2) - (y - y0) ** 2)
    return beta * energy


def muller_brown(shape: tuple[int, int] = (30, 30), beta: float = 0.06) -> Host:
    """Energies in kT. Müller and Brown (1979): two deep wells, and a shallow one on the bent path between them."""
    x, y = np.meshgrid(np.linspace(-1.5, 1.1, shape[0]), np.linspace(-0.3, 2.0, shape[1]), indexing="ij")
    terms = (
        (-200, -1, 0, -10, 1, 0),
        (-100, -1, 0, -10, 0, 0.5),
        (-170, -6.5, 11, -6.5, -0.5, 1.5),
        (15, 0.7, 0.6, 0.7, -1, 1),
    )
    energy = np.zeros(shape)
    for height, a, b, c, x0, y0 in terms:
        energy += height * np.exp(a * (x - x0) ** 2 + b * (x - x0) * (y - y0) + c * (y - y0) ** 2)
    return beta * energy


def prinz(n: int = 100, beta: float = 1.0) -> Host:
    """Energies in kT. Prinz and others (2011): four wells in a row, with the highest barrier in the middle."""
    x = np.linspace(-1, 1, n)
    energy = x**8
    for height, sharpness, x0 in (0.8, 80, 0), (0.2, 80, 0.5), (0.5, 40, -0.5):
        energy += height * np.exp(-sharpness * (x - x0) ** 2)
    return 4 * beta * energy
