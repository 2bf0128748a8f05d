"""What `cluster` returns."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import Host
from .._errors import ConvergenceError, warn
from .._input.counts import Counts, counts_of, looks_like_runs
from .._input.objects import Chain
from .._kinetics.clusters import solving
from .._kinetics.memberships import memberships_of
from .._kinetics.model import Model, model_of
from .._kinetics.projection import Projected
from .._progress import status_line
from .._rules.solution import Solution
from .._rules.stopping import cut
from .._text import plural
from .advice import advice_for
from .advice.facts import Facts
from .guarantees import Guarantees
from .kinetics import Clock, Kinetics
from .naming import Naming
from .result import Result
from .stationary import Weights, shown_weights
from .summary import Wording
from .tree import Split, splits_of
from .trust import Estimate
from .wording import candidates_of, wording_of


@dataclass(frozen=True, eq=False, repr=False)
class MetastableSets(Result):
    _solution: Solution
    _clock: Clock
    _source: Chain  # without its matrix
    _progress: bool

    @classmethod
    def of(cls, solution: Solution, solver: str, source: Chain, *, progress: bool = False) -> "MetastableSets":
        """The `source` gives the names, the counts and the length of a step."""
        labels = solution.labels[0]
        naming = Naming.of_chain(source, len(labels))
        totals = None if source.row_totals is None else np.array(source.row_totals)
        kept = replace(source, matrix=None, row_totals=totals)
        return cls(solution.chains, solver, labels, naming, solution, Clock.of(source), kept, progress)

    @cached_property
    def tree(self) -> tuple[Split, ...]:
        return splits_of(self._solution, self._chains.backend)

    @property
    def lumps(self) -> int | None:
        return self._solution.lumps

    @property
    def tau(self) -> float | None:
        return None if self._solution.tau is None else float(self._solution.tau[0])

    @property
    def gap_clarity(self) -> float | None:
        return None if self._solution.gap is None else float(self._solution.gap.clarity[0])

    @property
    def candidates(self) -> tuple[tuple[int, float], ...]:
        return () if self._solution.gap is None else candidates_of(self._solution.gap)

    @cached_property
    def advice(self) -> tuple[str, ...]:
        facts = Facts(
            solution=self._solution,
            names=self._naming,
            weights=self._weights,
            source=self._source,
            counts=self._run_counts,
            model_rates=self._model_rates,
        )
        with status_line(enabled=self._progress):
            return advice_for(facts)

    def _model_rates(self) -> Host | None:
        try:
            return None if np.isnan(self._model.rates).any() else self._model.rates
        except ConvergenceError:
            return None

    @cached_property
    def guarantees(self) -> Guarantees:
        return Guarantees(self._solution, self._progress)

    def kinetics(self, dt: float | None = None) -> Kinetics:
        clock = self._clock if dt is None else self._clock.with_step(dt)
        return Kinetics(self._clusters, self._model, clock, self._run_counts)

    def cut(self, tau: float) -> Result:
        with self._chains.backend.active(), status_line(enabled=self._progress):
            solution = cut(self._solution, tau)
        return replace(self, _labels=solution.labels[0], _solution=solution)

    def _wording(self) -> Wording:
        return wording_of(self._solution, self.advice)

    @cached_property
    def _weights(self) -> Weights:
        with status_line(enabled=self._progress):
            return shown_weights(self._solution)

    @property
    def _estimate(self) -> Estimate:
        return Estimate(clusters=self._clusters, rule=self._solution.rule, source=self._source, naming=self._naming)

    @cached_property
    def _run_counts(self) -> Counts | None:
        """Only if they look like those of runs. A network's whole weights are no sample of anything."""
        counts = counts_of(self._source)
        return counts if counts and (counts.lag or looks_like_runs(self._clusters.chain, counts.totals)) else None

    @cached_property
    def _clusters(self) -> Projected:
        return Projected(self._chains, self._labels, shows_progress=self._progress)

    @cached_property
    def _memberships(self) -> Host:
        with solving(self._clusters, "memberships"):
            values = memberships_of(self._clusters)
        if (is_unknown := np.isnan(values[:, 0])).any():
            values[is_unknown] = self._clusters.indicators[is_unknown]
            warn(
                f"The memberships of {plural(is_unknown.sum(), 'state')} are just their labels, since the time that "
                "they take to reach a cluster is beyond float64."
            )
        return values

    @cached_property
    def _model(self) -> Model:
        with solving(self._clusters, "kinetics"):
            return model_of(self._clusters)
