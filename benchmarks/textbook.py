"""Textbook systems with random grids, temperatures and lags, for the benchmarks and the tests."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from gpu_lsv.datasets import _landscapes

# A system has a gap if the time after its k − 1 slowest is shorter by this factor...
GAP = 3
# ...and those are at least so many steps long.
LEAST_STEPS = 3
MOST_WELLS = 8
# A well is deep if its rim lies so many kT above its floor.
DEEP = 3


@dataclass(frozen=True)
class System:
    name: str
    energy: np.ndarray  # in kT, on the grid
    lag: int

    @cached_property
    def one_step(self):
        return _landscapes.metropolis(self.energy).toarray()

    @cached_property
    def T(self):
        return np.linalg.matrix_power(self.one_step, self.lag)

    @cached_property
    def pi(self):
        weights = np.exp(self.energy.min() - self.energy.ravel())
        return weights / weights.sum()

    @cached_property
    def timescales(self):
        """In steps of T, longest first. The walk is similar to a symmetric matrix."""
        values = np.linalg.eigvalsh(np.sqrt(self.one_step * self.one_step.T))[-2::-1]
        return -1 / (self.lag * np.log(values[values > 0]))

    @cached_property
    def k(self):
        """The most clusters that a gap in the timescales allows, or None if there is no gap."""
        times = self.timescales[:MOST_WELLS]
        gaps = np.flatnonzero((times[:-1] >= GAP * times[1:]) & (times[:-1] >= LEAST_STEPS))
        wells = np.sum(self.energy == ndimage.minimum_filter(self.energy, 3))
        return max((int(gap) + 2 for gap in gaps if gap + 2 <= wells), default=None)

    def deep_wells(self):
        """For each deep well, the states within 1 kT of its floor. No other minimum is within DEEP of it."""
        is_minimum = self.energy == ndimage.minimum_filter(self.energy, 3)
        for place in map(tuple, np.argwhere(is_minimum)):
            basin, core = (self._below(place, height) for height in (DEEP, 1))
            if np.sum(is_minimum & basin) == 1:
                yield np.flatnonzero(core)

    def _below(self, place, height):
        pieces = ndimage.label(self.energy < self.energy[place] + height)[0]
        return pieces == pieces[place]

    def cuts_a_deep_well(self, labels):
        return any(len(set(labels[core].tolist())) > 1 for core in self.deep_wells())

    def objective(self, labels):
        """The sum of the diagonal of W_π."""
        members = labels == np.unique(labels)[:, None]
        return float(np.sum(np.sum((members * self.pi) @ self.T * members, axis=1) / (members @ self.pi)))


def _grid(rng):
    return tuple(rng.integers(18, 29, size=2).tolist())


def triple_well(rng):
    return _landscapes.triple_well(_grid(rng), rng.uniform(1.2, 4))


def muller_brown(rng):
    return _landscapes.muller_brown(_grid(rng), rng.uniform(0.04, 0.12))


def prinz(rng):
    return _landscapes.prinz(rng.integers(50, 200), rng.uniform(0.8, 3))


def row_of_wells(rng):
    """Three to seven wells whose floors and barriers all differ, joined by half cosines."""
    count = rng.integers(3, 8)
    levels = rng.uniform(4, 9, 2 * count + 1)
    levels[1::2] = rng.uniform(0, 2, count)
    place = np.linspace(0, 2 * count, count * rng.integers(15, 40), endpoint=False)
    before = place.astype(int)
    return levels[before] + np.diff(levels)[before] * (1 - np.cos(np.pi * (place - before))) / 2


def smooth_landscape(rng):
    """Blurred noise on a plane."""
    energy = ndimage.gaussian_filter(rng.normal(size=_grid(rng)), rng.uniform(2.5, 4), mode="reflect")
    return rng.uniform(2, 4) * energy / energy.std()


FAMILIES = (triple_well, muller_brown, prinz, row_of_wells, smooth_landscape)


def systems(count, seed=0):
    """So many reversible systems that have a gap, from each family in turn. Half of them have the lag 1."""
    for number in range(count):
        rng, family = np.random.default_rng([seed, number]), FAMILIES[number % len(FAMILIES)]
        while True:
            system = System(family.__name__, family(rng), int(rng.choice([1, 1, 1, 1, 2, 5, 20, 50])))
            if system.k is not None:
                yield system
                break


def driven_ring(wells, force, barrier=4.0, states_a_well=20):
    """Equal wells on a ring, with a force in kT a state that drives the walk round. It is not reversible."""
    state = np.arange(wells * states_a_well)
    energy, T = barrier / 2 * np.cos(2 * np.pi * (state + 0.5) / states_a_well), np.zeros((len(state), len(state)))
    for direction in (1, -1):
        neighbour = np.roll(state, -direction)
        T[state, neighbour] = np.exp((energy - energy[neighbour] + direction * force) / 2)
    T *= 0.7 / T.sum(axis=1).max()
    return T + np.diag(1 - T.sum(axis=1))


def relaxation_times(T):
    """Of any small matrix, longest first."""
    return -1 / np.log(np.sort(np.abs(np.linalg.eigvals(T)))[-2::-1] + 1e-300)


def walk(T, length, rng, start=0):
    """A run of so many frames."""
    thresholds, run = np.cumsum(T, axis=1)[:, :-1], [start]
    for chance in rng.random(length - 1).tolist():
        run.append(int(thresholds[run[-1]].searchsorted(chance)))
    return np.array(run)
