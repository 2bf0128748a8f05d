"""What `communities` returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

from .._arrays import Csr, Host
from .._chains.sparse import as_sparse, membership
from .._errors import InputError
from .._memory import require_memory
from .._results.result import Result
from .._results.stationary import Weights
from .._results.summary import Wording
from .chance import advice_on
from .search import modularity_of


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Communities(Result):
    _links: Csr  # symmetric, and sums to 1
    _given_count: int | None
    _resolution: float

    @cached_property
    def modularity(self) -> float:
        return modularity_of(self._links, self._labels, self._resolution)

    @cached_property
    def advice(self) -> tuple[str, ...]:
        return advice_on(self._links, self._labels, k=self._given_count, resolution=self._resolution)

    @property
    def guarantees(self) -> NoReturn:
        raise InputError("The paper's guarantees are for `cluster`. For communities, see modularity and advice.")

    def kinetics(self, dt: float | None = None) -> NoReturn:
        raise InputError("Communities ignore the direction of edges, so they have no kinetics. Use `cluster`.")

    def cut(self, tau: float) -> NoReturn:
        raise InputError("Communities have no tau and no tree to cut. Search again with another resolution.")

    @property
    def _estimate(self) -> NoReturn:
        raise InputError("Communities are no model of runs, so they have no error bars, test or score. Use `cluster`.")

    @cached_property
    def _weights(self) -> Weights:
        return Weights.of(self._links.sum(axis=1)[None] / self._links.sum())

    @cached_property
    def _memberships(self) -> Host:
        n, k = len(self._labels), self.n_clusters
        require_memory(16 * n * k, f"The memberships of {n:,} nodes in {k:,} communities", "Use to_frame() instead.")
        return (as_sparse(self._chains).matrix @ membership(self._labels, k)).toarray()

    @property
    def _own_memberships(self) -> Host:
        return self._chains.stay(self._labels[None])[0]

    def _wording(self) -> Wording:
        """The advice takes another search, so it is shown only once it has been read."""
        advice = vars(self).get("advice")
        next_step = "to_frame() (--out FILE.csv) gives each node's community."
        if advice is None:
            next_step = "read result.advice to test these communities against chance. That takes another search."
        return Wording(
            how=f"communities of modularity {self.modularity:.3f}",
            kept="links",
            is_by_pi=True,
            advice=advice or (),
            next_step=next_step,
        )
