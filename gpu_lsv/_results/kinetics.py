"""The kinetic model of a result, in the user's unit of time and array library."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Host
from .._errors import InputError, some, warn
from .._input.arguments import check_number
from .._input.counts import Counts
from .._input.objects import Chain
from .._kinetics.agreement import UNCHECKED, disagreement
from .._kinetics.clusters import Clusters
from .._kinetics.evidence import crossings_of, few_crossings
from .._kinetics.model import Model
from .._kinetics.passage import passage_steps
from .._kinetics.timescales import relaxation_steps
from .._layout import Display, Shown
from .._linalg.method import NoSolution
from .._text import figure, plural
from .tree import exported

# The passage times to more clusters than this do not fit in 80 columns beside the other figures.
_MOST_PASSAGES = 5
_MOST_ROWS = 30


class Clock(NamedTuple):
    """How long a step lasts."""

    step: float = 1.0
    unit: str = "steps"
    is_continuous: bool = False

    @classmethod
    def of(cls, chain: Chain) -> "Clock":
        if chain.step is None:
            return cls(is_continuous=chain.is_continuous)
        unit = "the rates' unit of time" if chain.is_continuous else "frames"
        return cls(_positive("step", chain.step), unit, chain.is_continuous)

    def with_step(self, dt: object) -> "Clock":
        if self.is_continuous:
            raise InputError("The times of a chain from rates are in the rates' own unit. Leave out dt.")
        step = _positive("dt", dt)
        lag = f" ({self.step:g} frames)" if self.step != 1 else ""
        return Clock(step, f"the unit in which a step{lag} lasts {step:g}")


def _positive(name: str, value: object) -> float:
    number = check_number(name, value)
    if number == 0 or math.isinf(number):
        raise InputError(f"{name} is the length of a step, so it must be above 0 and finite, not {value!r}.")
    return number


@dataclass(frozen=True, eq=False, repr=False)
class Kinetics(Shown):
    """A Markov model on the k clusters, as `Result.kinetics` returns it. Print it for a table.

    The model is Hummer and Szabo's projection, which keeps the chain's relaxation times. A figure that
    is undefined is NaN or infinite, and `notes` says why.

    - A cluster that is left for good has its states weighted by their expected visits from a uniform start.
    - In a periodic chain the populations are means over time. A timescale is infinite if the clusters take turns.
    - The model is NaN if a cluster takes parts of several closed classes, or a barrier is crossed less than once in
      1e260 steps. If the clusters are left too fast for the projection, the matrix is the coupling matrix W_π.
    - The timescales are those of `matrix` with more than 200 clusters, where the chain's own do not settle, as under a
      long drift, and where the model is ten million times slower than all else.
    - An unclustered state counts for the cluster that it is likeliest to reach first.

    Examples
    --------
    >>> import gpu_lsv
    >>> model = gpu_lsv.cluster([[0.99, 0.01], [0.04, 0.96]], n_clusters=2).kinetics()
    >>> model.populations, model.lifetimes
    (array([0.8, 0.2]), array([100.,  25.]))
    """

    _clusters: Clusters
    _model: Model
    _clock: Clock
    _counts: Counts | None

    @property
    def dt(self) -> float:
        """How long one step of `matrix` lasts, in the unit of all the times."""
        return self._clock.step

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences that say which figure is off and by how much, or why one is infinite or NaN. Otherwise empty."""
        return (*self._model.notes, *filter(None, [self._disagreement(), self._few_crossings()]))

    @cached_property
    def matrix(self) -> Array:
        """(k, k) the coarse transition matrix for one step. Its rows sum to 1."""
        rates = self._model.rates
        return self._exported(rates + np.diag(np.maximum(1 - rates.sum(axis=1), 0)))

    @cached_property
    def populations(self) -> Array:
        """(k,) the share of its time that the chain spends in each cluster in the long run."""
        return self._exported(self._model.populations)

    @cached_property
    def lifetimes(self) -> Array:
        """(k,) the mean time until the model leaves each cluster. A brief step over a boundary does not count."""
        return self._exported(self._lifetimes)

    @cached_property
    def timescales(self) -> Array:
        """(k − 1,) the chain's own slowest relaxation times, longest first. A note says if `matrix` has others."""
        return self._exported(self._timescales)

    @cached_property
    def passage_times(self) -> Array:
        """(k, k) the chain's mean time from cluster i, weighted by π, to its first state in cluster j.

        They are exact, and take one linear solve for each cluster when they are first asked for.
        """
        return self._exported(self._passage_times)

    def __reduce__(self) -> tuple[object, ...]:
        """Without the cached arrays, which may be a GPU's."""
        return Kinetics, tuple(getattr(self, each.name) for each in fields(self))

    @property
    def _lifetimes(self) -> Host:
        return self.dt * self._model.lifetimes

    @property
    def _timescales(self) -> Host:
        return self._times(self._model.best_decay)

    def _times(self, decay: Host) -> Host:
        return self.dt * relaxation_steps(decay, is_continuous=self._clock.is_continuous)

    def _few_crossings(self) -> str | None:
        """By the model's rates, in which a brief step over a boundary does not count."""
        if self._counts is None or np.isnan(self._model.rates).any():
            return None
        return few_crossings(crossings_of(self._model.rates, self._clusters.labels, self._counts))

    def _disagreement(self) -> str | None:
        if self._model.own_decay is None:
            return UNCHECKED
        return disagreement(self._times(self._model.decay), self._timescales, self.dt)

    @cached_property
    def _passage_times(self) -> Host:
        steps, is_beyond_range = 1 - np.eye(self._clusters.k), False
        for target in range(len(steps)):
            try:
                with self._clusters.at_work():
                    steps[:, target] = passage_steps(self._clusters, target)
                is_beyond_range |= bool(np.isnan(steps[:, target]).any())
            except NoSolution:
                steps[steps[:, target] > 0, target] = np.nan
                warn(
                    f"The passage times to cluster {target} are NaN: it is reached too rarely for iteration, and the "
                    "chain is too densely linked to factorise. Use a longer lag."
                )
        if is_beyond_range:
            warn("Passages of more than 1e260 steps are beyond float64, and their times are NaN.")
        return self.dt * steps

    def _display(self) -> Display:
        k = self._clusters.k
        columns = {"population": self._model.populations, "lifetime": self._lifetimes}
        if 1 < k <= _MOST_PASSAGES:
            columns |= {f"to {j}": times for j, times in enumerate(self._passage_times.T)}
        rows = [[str(i), *(figure(column[i]) for column in columns.values())] for i in range(min(k, _MOST_ROWS))]
        notes = [f"And {plural(k - _MOST_ROWS, 'more cluster')}."] if k > _MOST_ROWS else []
        if 1 < k <= _MOST_PASSAGES:
            notes.append("to j: the mean time until the chain first enters cluster j.")
        if k > 1:
            notes.append(f"Timescales: {some([figure(time) for time in self._timescales])}.")
        heading = f"Kinetics of {plural(k, 'cluster')}, with times in {self._clock.unit}."
        return Display([heading], [["cluster", *columns], *rows], range(0), [*notes, *self.notes])

    def _exported(self, array: Host) -> Array:
        return exported(self._clusters.source.backend, array)
