"""The outcome of a Chapman–Kolmogorov test."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from .._arrays import Array, Host
from .._backend import Backend
from .._layout import Display, Shown
from .._text import plural
from .._validation.scores import Comparison
from .tree import exported

# A true Markov chain fails by chance at most this often, over all the entries together.
_FALSE_ALARMS = 0.01
# No model is exact. A difference counts only if it is this share of the chance to leave the cluster.
_TOLERANCE = 0.1
# A test that could not have seen an error of this share says little.
_WEAK = 0.5
# Sums of chances are trusted to this much.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class ChapmanKolmogorov(Shown):
    """What a chain predicts after several lags beside what runs show, as `Result.chapman_kolmogorov` returns it.

    Entry (m, i, j) is the chance to be in cluster j, m + 1 lags after a frame in cluster i. It is NaN if the runs are
    too short for that. Print the test for its verdict.
    """

    _comparison: Comparison
    _lag: int
    _backend: Backend
    _knows_lag: bool

    @property
    def lags(self) -> Array:
        """(multiples,) in frames."""
        return exported(self._backend, self._lag * np.arange(1, len(self._comparison.predicted) + 1))

    @property
    def predicted(self) -> Array:
        """(multiples, k, k) by the chain, from the same frames that the observations start at."""
        return exported(self._backend, self._comparison.predicted)

    @property
    def observed(self) -> Array:
        """(multiples, k, k) in the runs."""
        return exported(self._backend, self._comparison.observed)

    @property
    def errors(self) -> Array:
        """(multiples, k, k) the standard error of the difference between the two."""
        return exported(self._backend, self._comparison.errors)

    @property
    def passes(self) -> bool:
        """Whether every difference is within chance, or within a tenth of the chance to leave its cluster."""
        return not np.any(self._excess > 1)

    @property
    def verdict(self) -> str:
        """One sentence."""
        predicted, observed, _ = self._comparison
        longest = self._lag * int(np.isfinite(observed).any(axis=(1, 2)).sum())
        if not self.passes:
            m, i, j = np.unravel_index(self._excess.argmax(), predicted.shape)
            return (
                f"The test fails: {plural(int(m + 1) * self._lag, 'frame')} after cluster {i}, the chain is in "
                f"cluster {j} with a chance of {predicted[m, i, j]:.3g} and the runs with {observed[m, i, j]:.3g}, so "
                f"{self._cure(int(i))}."
            )
        agreement = f"The test passes: the chain agrees with the runs for up to {plural(longest, 'frame')}"
        if predicted.shape[1] == 1:
            return f"{agreement}, but with one cluster it could not have failed."
        if self._is_weak:
            return f"{agreement}, but the data hold too few crossings to show an error of {100 * _WEAK:g} %."
        return f"{agreement}."

    def _cure(self, cluster: int) -> str:
        if self._is_never_left[cluster]:
            return "count the chain from runs that leave that cluster"
        cure = "count the chain at a longer lag, or with finer states"
        return cure if self._knows_lag else f"{cure}, unless its lag is not 1 and needs giving with Chain(T, step=lag)"

    @cached_property
    def _is_never_left(self) -> Host:
        """(k,) by the chain."""
        staying = np.nan_to_num(self._comparison.predicted.diagonal(axis1=1, axis2=2), nan=1)
        return np.all(staying > 1 - _ROUNDING, axis=0)

    @cached_property
    def _leaving(self) -> Host:
        """(multiples, k, 1) the greater of the two chances to be in another cluster."""
        predicted, observed, _ = self._comparison
        return 1 - np.minimum(predicted, observed).diagonal(axis1=1, axis2=2)[:, :, None]

    @cached_property
    def _by_chance(self) -> Host:
        """The differences that chance explains. It cannot explain what the chain rules out."""
        errors = self._comparison.errors * ~self._is_never_left[:, None]
        return -special.ndtri(_FALSE_ALARMS / (2 * errors.size)) * errors

    @cached_property
    def _excess(self) -> Host:
        """Each difference over the most that is allowed for it."""
        predicted, observed, _ = self._comparison
        allowed = np.maximum(self._by_chance, _TOLERANCE * self._leaving) + _ROUNDING
        return np.nan_to_num(np.abs(predicted - observed) / allowed)

    @property
    def _is_weak(self) -> bool:
        """Whether some cluster is left, or visited, too seldom at every lag."""
        is_sharp = self._by_chance.diagonal(axis1=1, axis2=2) < _WEAK * self._leaving[:, :, 0] - _ROUNDING
        return not is_sharp.any(axis=0).all()

    def _display(self) -> Display:
        return Display([self.verdict], [], (), [])
