"""What every result has: a partition of the states of one chain, with names and weights."""

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Array, Host
from .._chains.protocol import Chains
from .._core.partition import coupling_diagonal
from .._layout import Display, Shown
from .chapman_kolmogorov import ChapmanKolmogorov
from .coupling import coupling
from .error_bars import error_bars
from .frames import assigned, frame_of
from .guarantees import Guarantees
from .kinetics import Kinetics
from .naming import Naming, cluster_indices
from .stationary import Weights
from .summary import Wording, summarise
from .tree import Split, exported
from .trust import Estimate
from .uncertainty import Uncertainty

if TYPE_CHECKING:
    import pandas as pd

_CLUSTERS_SHOWN = 30


@dataclass(frozen=True, eq=False, repr=False)
class Result(Shown):
    """The clusters of one chain or network, as `cluster` and `communities` return them. Print it for a summary."""

    _chains: Chains  # a batch of one
    solver: str
    """The solver that was used."""
    _labels: Host
    _naming: Naming

    @cached_property
    def labels(self) -> Array:
        """(n,) each state's cluster, numbered by smallest state, or -1 if it is in none."""
        return exported(self._chains.backend, self._labels)

    @property
    def n_clusters(self) -> int:
        return int(self._labels.max()) + 1

    @cached_property
    def clusters(self) -> list[Array]:
        """The ascending indices of each cluster's states."""
        return [exported(self._chains.backend, states) for states in self._indices]

    @cached_property
    def weights(self) -> Array:
        """(n,) the left-iterative weight vector. With `refine`, or for communities, the stationary distribution."""
        return exported(self._chains.backend, self._weights.values[0])

    @cached_property
    def memberships(self) -> Array:
        """(n, k) how far each state belongs to each cluster. They are computed on first use.

        No entry is negative, and each row sums to 1, or to 0 for a state that is never visited or never reaches a
        cluster. If the chain ends in one of several clusters, they are the chances to end in each. In a large sparse
        chain they may err by 1e-6. For communities, they are the shares of each node's links.
        """
        return exported(self._chains.backend, self._memberships)

    @property
    def tree(self) -> tuple[Split, ...]:
        """Every split that was made, parents before children. Communities have none."""
        return ()

    @property
    def lumps(self) -> int | None:
        """How many lumps the chain had in which `refine` sought the clusters, or None if it was the whole chain.

        The σ and vectors of `tree`, the `candidates` and a chosen `tau` are then that lumped chain's.
        """
        return None

    @property
    def tau(self) -> float | None:
        """The τ that was given or chosen. None for the other stopping rules."""
        return None

    @property
    def gap_clarity(self) -> float | None:
        """With ``tau="auto"``, how clear the best gap was: below 1 it is ignored, above 10 it is plain."""
        return None

    @property
    def candidates(self) -> tuple[tuple[int, float], ...]:
        """With ``tau="auto"``, up to five pairs of a number of clusters and its gap's clarity, clearest first.

        They are there also when no gap is clear. Pass one's number as `n_clusters` to try it.
        """
        return ()

    @property
    @abstractmethod
    def advice(self) -> tuple[str, ...]:
        """Sentences with a next step, if the result is probably not what was wanted. Otherwise empty."""

    @property
    def modularity(self) -> float | None:
        """For `communities`, the share of the weight within communities, less what chance would give. Else None."""
        return None

    @property
    def backend(self) -> str:
        """Where the work was done, and why there."""
        return str(self._chains.backend)

    @property
    def states(self) -> Sequence[Hashable]:
        """The states' names, or their numbers if the input had none."""
        return self._naming.states

    @property
    def members(self) -> list[list[Hashable]]:
        """The names of each cluster's states."""
        return [self._naming.of(states) for states in self._indices]

    @property
    def members_by_mode(self) -> list[tuple[list[Hashable], list[Hashable]]] | None:
        """Each cluster's rows and columns, for a chain made by `from_two_mode`. Otherwise None."""
        if self._naming.modes is None:
            return None
        return [self._naming.by_mode(states) for states in self._indices]

    @property
    def unclustered(self) -> list[Hashable]:
        """The names of the states with label -1."""
        return self._naming.of(np.flatnonzero(self._labels < 0))

    @property
    @abstractmethod
    def guarantees(self) -> Guarantees:
        """What the paper proves about this result."""

    def coupling(self, weights: Any = None) -> Array:
        """The (k, k) coupling matrix: the weighted chance to step from each cluster to each.

        Rows sum to 1, less what flows to unclustered states.

        Parameters
        ----------
        weights : None, "ones", "stationary" or an (n,) vector
            None takes `Result.weights`, which gives the paper's W_v. A vector of your own must be
            positive on every clustered state. If the chain has several stationary distributions,
            "stationary" is the one reached from a uniform start; a cluster that it leaves empty is
            weighted by the expected visits to its states.
        """
        if weights is None:
            weights = self._weights.for_coupling(self._labels)
        with self._chains.backend.active():
            return coupling(self._chains, self._labels, weights, self.states)

    @abstractmethod
    def kinetics(self, dt: float | None = None) -> Kinetics:
        """The Markov model on the clusters: their populations, lifetimes, timescales and passage times.

        Times are in steps, unless the chain knows how long its step is: then they are in frames for a chain
        from trajectories, and in the rates' unit for one from rates.

        Parameters
        ----------
        dt : float
            The length of one step of the chain in a unit of your own. For a chain at lag 10 of frames that
            are 0.2 ns apart, ``dt=2`` gives nanoseconds.
        """

    def uncertainty(
        self,
        steps: Any = None,
        *,
        samples: int = 200,
        level: float = 0.9,
        seed: int = 0,
        dt: float | None = None,
        missing: Any = None,
        progress: bool = True,
    ) -> Uncertainty:
        """Intervals for the figures of `kinetics`, and each state's stability. They include the choice of the clusters.

        Each resampled chain is divided into as many clusters as this result has, with its `refine` and
        `min_population`, and those are matched with its own. The ends are percentiles of the resamples, moved outwards
        as Student's t would be for the number of the slowest round trips (Hesterberg 2015).

        Parameters
        ----------
        steps : runs, optional
            Those that the chain was counted from, as in `from_trajectories`, with its `missing`. They are cut into up
            to 100 blocks of at least ten lags, and each block gets a weight from Exp(1). Without them the chain's own
            counts are resampled, which assumes that it is a Markov chain. It knows them if it comes from runs, from
            deeptime, or from whole numbers in `from_counts` with most steps from states that are kept more than once.
        samples : int
            How many chains to resample. The same `seed` gives the same ones, on any number of cores.
        level : float
            The chance that an interval is meant to hold the true value.
        dt : float
            As in `kinetics`.
        progress : bool
            Whether work that lasts more than a few seconds reports on standard error.

        Examples
        --------
        >>> import gpu_lsv
        >>> steps = ([0] * 30 + [1] * 10) * 100
        >>> bars = gpu_lsv.cluster(gpu_lsv.from_trajectories(steps), n_clusters=2).uncertainty(samples=50)
        >>> bool(bars.lifetimes[0, 0] < 30 < bars.lifetimes[0, 1])
        True
        """
        plan, model = self._estimate.resampling(steps, missing), self.kinetics(dt)
        return error_bars(self._estimate, model, plan, samples=samples, level=level, seed=seed, progress=progress)

    def chapman_kolmogorov(self, steps: Any, *, multiples: int = 5, missing: Any = None) -> ChapmanKolmogorov:
        """Test whether the chain predicts where these runs are after 1 to `multiples` lags. Print it for the verdict.

        `steps` and `missing` are as in `from_trajectories`. The runs may be the chain's own, or others. The prediction
        is the whole chain's, from the very frames that the observations start at. The test also fails if the runs leave
        a cluster that the chain cannot.
        """
        return self._estimate.chapman_kolmogorov(steps, multiples, missing)

    def score(self, steps: Any, *, missing: Any = None) -> float:
        """The VAMP-2 score of the clusters on these runs, at the chain's lag. It lies between 1 and k.

        With C the counts between the clusters, it is the sum of C_ij² / (row sum i × column sum j). Score runs that the
        chain was not counted from: on its own, every further cluster gains. No step begins or ends in a state that the
        chain lacks or that has no cluster, and none crosses a gap.

        Examples
        --------
        >>> import gpu_lsv
        >>> result = gpu_lsv.cluster(gpu_lsv.from_trajectories(list("abababcdcdcdab")), n_clusters=2)
        >>> result.score([list("abba"), list("dcd")])
        2.0
        """
        return self._estimate.score(steps, missing)

    def assign(self, steps: Any) -> Any:
        """Each frame's cluster, by the name of its state, and -1 for a gap or an unknown state.

        `steps` is as in `from_trajectories`. One run gives an array. Several give a list of arrays, or
        a dict or a two-dimensional array if they came as one.

        Examples
        --------
        >>> import gpu_lsv
        >>> result = gpu_lsv.cluster(gpu_lsv.from_trajectories(list("abababcdcdcdab")), n_clusters=2)
        >>> result.assign(["a", "b", None, "d", "z"])
        array([ 0,  0, -1,  1, -1])
        """
        return assigned(steps, self.states, self._labels, self._chains.backend)

    def to_frame(self) -> "pd.DataFrame":
        """A pandas frame with a row for each state, indexed by its name.

        Its columns are `cluster`, which is categorical and missing for an unclustered state, `weight`, and
        the state's `membership` in its own cluster.
        """
        return frame_of(self.states, self._labels, self._weights.values[0], self._own_memberships)

    @abstractmethod
    def cut(self, tau: float) -> "Result":
        """The result for a smaller τ. Nothing is solved again, unless `refine` chose k or had `lumps`."""

    def __getstate__(self) -> dict[str, object]:
        """Without the cached arrays, which may be a GPU's."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def _display(self, *, most: int = _CLUSTERS_SHOWN, perron: Host | None = None) -> Display:
        return summarise(self._labels, self._naming, self._diagonals, self._wording(), most=most, perron=perron)

    @abstractmethod
    def _wording(self) -> Wording: ...

    @property
    @abstractmethod
    def _estimate(self) -> Estimate: ...

    @property
    @abstractmethod
    def _weights(self) -> Weights: ...

    @property
    @abstractmethod
    def _memberships(self) -> Host: ...

    @property
    def _own_memberships(self) -> Host:
        return self._memberships[np.arange(len(self._labels)), self._labels]

    @cached_property
    def _diagonals(self) -> tuple[Host, Host]:
        """The diagonals of W_v and W_1, without the rest of those matrices."""
        labels = self._labels[None]
        with self._chains.backend.active():
            stay = self._chains.stay(labels)
        weighted = coupling_diagonal(labels, stay, self._weights.for_coupling(self._labels)[None], self.n_clusters)
        plain = coupling_diagonal(labels, stay, None, self.n_clusters)
        return weighted[0], plain[0]

    @cached_property
    def _indices(self) -> list[Host]:
        return cluster_indices(self._labels)
