"""The coarse chain on the clusters, in steps, beside the chain's own slowest rates."""

import contextlib
from typing import NamedTuple

import numpy as np

from .._arrays import Host
from .._linalg.eigenvalues import eigenvalues_of_rates, smallest_eigenvalues
from .._linalg.gth import LEAST_RATE
from .._linalg.method import NoSolution
from .clusters import Clusters
from .negatives import as_chain
from .notes import BEYOND_RANGE, TOO_FAST, notes_on, why_no_model
from .projection import Projected

# For more clusters, the chain's own values would take minutes.
_MOST_CHECKED = 200
# The model's rates err by about their ratio to those within the clusters. Below this one, they are the chain's own.
_SEPARATED = 1e-7


class Model(NamedTuple):
    rates: Host  # (k, k) the coarse transition matrix without its diagonal; NaN if there is none
    decay: Host  # (k − 1,) 1 − λ for its eigenvalues λ
    own_decay: Host | None  # (k − 1,) the same for the chain's slowest, unless they could not be found
    populations: Host  # (k,)
    notes: tuple[str, ...]

    @property
    def lifetimes(self) -> Host:
        with np.errstate(divide="ignore"):
            return 1 / self.rates.sum(axis=1)

    @property
    def best_decay(self) -> Host:
        return self.decay if self.own_decay is None else self.own_decay


def model_of(clusters: Projected) -> Model:
    """Raises `NoSolution` if no method applies."""
    populations, notes = _populations(clusters), notes_on(clusters)
    if (fault := why_no_model(clusters)) is not None:
        return _undefined(populations, (fault, *notes))
    rates = _projected_rates(clusters)
    if rates is None:
        rates, notes = clusters.one_step_rates, (TOO_FAST, *notes)
    decay = eigenvalues_of_rates(rates)[1:]
    if _is_beyond_range(clusters, decay):
        return _undefined(np.full(clusters.k, np.nan), (BEYOND_RANGE, *notes))
    return Model(rates, decay, _own_decay(clusters, decay), populations, notes)


def _undefined(populations: Host, notes: tuple[str, ...]) -> Model:
    k = len(populations)
    return Model(np.full((k, k), np.nan), np.full(k - 1, np.nan), np.full(k - 1, np.nan), populations, notes)


def _populations(clusters: Clusters) -> Host:
    mass = np.exp(clusters.log_mass) if clusters.classes.max() == 0 else np.nan
    return np.where(clusters.is_transient, 0.0, mass) if clusters.k > 1 or clusters.has_strays else np.ones(1)


def _projected_rates(clusters: Projected) -> Host | None:
    """None if the projection is no Markov chain."""
    if clusters.projection is None:
        return None
    return as_chain(clusters.projection.rates * _is_possible(clusters), clusters.mass_ratio, ~clusters.is_transient)


def _is_possible(clusters: Clusters) -> Host:
    """(k, k) Nothing leaves a closed class, whatever rounding says."""
    home = clusters.classes[clusters.likeliest]
    return (home[:, None] == home) | clusters.is_transient[:, None]


def _is_beyond_range(clusters: Projected, decay: Host) -> bool:
    """Each closed class but the first gives a value that is truly 0."""
    if clusters.k > 1 and clusters.projection is not None and clusters.projection.is_beyond_range.any():
        return True
    return bool(np.sum(np.abs(decay) < LEAST_RATE) > clusters.classes.max())


def _own_decay(clusters: Projected, decay: Host) -> Host | None:
    zeros = int(clusters.classes.max()) + 1
    if zeros >= clusters.k:
        return np.zeros(clusters.k - 1, complex)
    if clusters.visited.sum() == clusters.k or _misses_nothing(clusters, decay):
        return decay
    if clusters.k <= _MOST_CHECKED:
        start = clusters.indicators if clusters.projection is None else clusters.projection.slow
        shift = float(np.abs(decay).max())
        with contextlib.suppress(NoSolution):
            return smallest_eigenvalues(
                clusters.chain, start, log_pi=clusters.log_pi, shift=shift, zeros=zeros, accuracy=clusters.accuracy
            )[1:]
    return None


def _misses_nothing(clusters: Projected, decay: Host) -> bool:
    """Besides those between the anchors, no process is slower than the longest way to one."""
    if clusters.projection is None or clusters.is_anchor.sum() > clusters.k:  # A whole class hides its own rates.
        return False
    return clusters.projection.longest * np.abs(decay).max() < _SEPARATED
