"""What `cluster` returns."""

from dataclasses import dataclass, replace
from functools import cached_property

from .._arrays import Host
from .._input.objects import Chain
from .._kinetics.clusters import Clusters, solving
from .._kinetics.memberships import memberships_of
from .._kinetics.model import Model, model_of
from .._rules.solution import Solution
from .advice import advice_for
from .guarantees import Guarantees
from .kinetics import Clock, Kinetics
from .naming import Naming
from .result import Result
from .stationary import Weights, shown_weights
from .summary import Wording
from .tree import Split, splits_of
from .wording import candidates_of, wording_of


@dataclass(frozen=True, eq=False, repr=False)
class MetastableSets(Result):
    _solution: Solution
    _clock: Clock

    @classmethod
    def of(cls, solution: Solution, solver: str, source: Chain) -> "MetastableSets":
        """The `source` gives the names and the length of a step. Its matrix is not used."""
        labels = solution.labels[0]
        return cls(solution.chains, solver, labels, Naming.of_chain(source, len(labels)), solution, Clock.of(source))

    @cached_property
    def tree(self) -> tuple[Split, ...]:
        return splits_of(self._solution.forest, self._chains.backend)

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
        return advice_for(self._solution, self._naming, self._weights, is_from_frames=self._clock.unit == "frames")

    @cached_property
    def guarantees(self) -> Guarantees:
        return Guarantees(self._solution)

    def kinetics(self, dt: float | None = None) -> Kinetics:
        return Kinetics(self._clusters, self._model, self._clock if dt is None else self._clock.with_step(dt))

    def cut(self, tau: float) -> Result:
        with self._chains.backend.active():
            solution = self._solution.cut(tau)
        return replace(self, _labels=solution.labels[0], _solution=solution)

    def _wording(self) -> Wording:
        return wording_of(self._solution, self.advice)

    @cached_property
    def _weights(self) -> Weights:
        return shown_weights(self._solution)

    @cached_property
    def _clusters(self) -> Clusters:
        return Clusters(self._chains, self._labels)

    @cached_property
    def _memberships(self) -> Host:
        with solving(self._clusters, "memberships"):
            return memberships_of(self._clusters)

    @cached_property
    def _model(self) -> Model:
        with solving(self._clusters, "kinetics"):
            return model_of(self._clusters)
