"""A result beside the data behind it: error bars, the Chapman–Kolmogorov test and the score."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from scipy import sparse

from .._arrays import Host
from .._errors import InputError, warn, whole_number
from .._input.counts import counts_of
from .._input.objects import Chain
from .._kinetics.clusters import Clusters
from .._rules.rule import Rule
from .._validation.resampling import LEAST_BLOCKS, BlockBootstrap, CountPosterior, Resampler
from .._validation.runs import Runs
from .._validation.scores import compare, vamp2
from .chapman_kolmogorov import ChapmanKolmogorov
from .naming import Naming

# Runs whose clusters are left more or less often than the chain's by this factor are not what it was counted from.
_MISMATCH = 1.5
# Nor are runs whose number of steps differs from its own by this share.
_OTHER_LENGTH = 0.1
_NO_COUNTS = (
    "A matrix of probabilities does not say how much data it came from. Pass the runs, as uncertainty(steps), or "
    "cluster a chain that knows its counts: from_trajectories(steps, lag=...) or from_counts(C)."
)
_NO_LAG = (
    "The counts do not know their lag, so each was taken for one transition. If they come from a sliding window, the "
    "intervals are too narrow: cluster from_counts(Chain(C, step=lag)) (--kind matrix --lag N)."
)


class Plan(NamedTuple):
    """How chains are resampled."""

    resampler: Resampler
    lag: float
    what: str  # is resampled
    notes: list[str]


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Clusters, with what is known of the data that their chain was counted from."""

    clusters: Clusters
    rule: Rule
    source: Chain  # without its matrix
    naming: Naming

    def score(self, steps: Any, missing: object) -> float:
        counts = self._runs(steps, missing).some_transitions(self._lag).between(self.clusters.given_labels)
        if not counts.any():
            raise InputError("No step of the runs begins and ends in a cluster. Use refine, or pass longer runs.")
        return vamp2(counts)

    def chapman_kolmogorov(self, steps: Any, multiples: int, missing: object) -> ChapmanKolmogorov:
        multiples = whole_number("multiples", multiples, 2)
        runs, counts = self._runs(steps, missing), counts_of(self.source)
        runs.some_transitions(2 * self._lag)  # At one lag, a chain agrees with its own runs whatever they are.
        totals = None if counts is None else counts.totals
        chain, labels = self.clusters.chain, self.clusters.given_labels
        comparison = compare(chain, labels, runs, lag=self._lag, multiples=multiples, totals=totals)
        return ChapmanKolmogorov(comparison, self._lag, self.clusters.source.backend, self.source.step is not None)

    def resampling(self, steps: Any, missing: object) -> Plan:
        if steps is not None:
            return self._from_runs(steps, missing)
        if self.source.is_continuous:
            raise InputError("Rates do not say how much data they came from. Count a chain with from_trajectories.")
        if (counts := counts_of(self.source)) is None:
            raise InputError(_NO_COUNTS)
        matrix = sparse.csr_array(sparse.diags_array(counts.totals) @ self.clusters.chain.matrix)
        matrix.eliminate_zeros()
        posterior = CountPosterior(matrix, self.clusters.given_labels, counts.lag or 1)
        return Plan(posterior, counts.lag or 1, "the counts", [] if counts.lag else [_NO_LAG])

    def _from_runs(self, steps: Any, missing: object) -> Plan:
        pairs = self._runs(steps, missing).some_transitions(self._lag)
        blocks, notes = BlockBootstrap(pairs, len(self.naming.states), self._lag), []
        if blocks.long_blocks < LEAST_BLOCKS:
            notes.append("The runs are only a few lags long in all, so the intervals are too narrow. Collect more.")
        starts, between = blocks.counts.sum(axis=1), pairs.between(self.clusters.given_labels)
        if mismatch := self._other_length(starts) or self._other_pace(between, starts):
            warn(mismatch)
            notes.append(mismatch)
        return Plan(blocks, self._lag, "blocks of the runs", notes)

    def _other_length(self, starts: Host) -> str | None:
        counts = counts_of(self.source)
        if counts is None or abs(starts.sum() / counts.totals.sum() - 1) < _OTHER_LENGTH:
            return None
        return (
            f"The runs hold {starts.sum():,.0f} steps and the chain was counted from {counts.totals.sum():,.0f}, so "
            "the intervals are the runs' and not the chain's. Pass all its own runs, with the same missing=."
        )

    def _other_pace(self, counts: Host, starts: Host) -> str | None:
        predicted = self.clusters.chain.coupling(self.clusters.given_labels, starts)
        ours, theirs = (each.sum() - each.trace() + 1 for each in (predicted, counts))
        if 1 / _MISMATCH < theirs / ours < _MISMATCH:
            return None
        return (
            f"At lag {self._lag} the runs change clusters {theirs - 1:,.0f} times, and the chain would {ours - 1:,.0f} "
            "times, so the intervals are not the chain's. Pass its own runs, or give its lag with Chain(T, step=lag)."
        )

    @property
    def _lag(self) -> int:
        if self.source.is_continuous:
            raise InputError("A chain from rates has no lag to count runs at. Count it with from_trajectories.")
        step = 1 if self.source.step is None else self.source.step
        if not float(step).is_integer():
            raise InputError(f"The chain's step is {step:g}, and runs are counted in whole frames. Make it the lag.")
        return int(step)

    def _runs(self, steps: Any, missing: object) -> Runs:
        return Runs.of(steps, self.naming.states, missing)
