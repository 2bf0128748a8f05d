"""The result for one chain."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Array, Host
from .._core.partition import coupling_diagonal
from .._errors import InputError
from .._kinetics.clusters import Clusters, solving
from .._kinetics.memberships import link_shares, memberships_of
from .._kinetics.model import Model, model_of
from .._layout import Display
from .._rules.solution import Solution
from .advice import advice_for
from .chance import advice_on_communities
from .coupling import coupling
from .frames import assigned, frame_of
from .guarantees import Guarantees
from .kinetics import Clock, Kinetics
from .naming import Naming, cluster_indices
from .stationary import Weights, shown_weights
from .summary import candidates_of, summarise
from .tree import Split, exported, splits_of


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The clusters of one chain, as `cluster` returns them. Print it for a summary."""

    _solution: Solution
    solver: str
    """The solver that was used."""
    _names: Sequence[Hashable] | None = None
    _modes: tuple[int, int] | None = None
    _clock: Clock = field(default_factory=Clock)

    @cached_property
    def labels(self) -> Array:
        """(n,) each state's cluster, numbered by smallest state, or -1 if it is in none."""
        return exported(self._solution.chains.backend, self._solution.labels[0])

    @property
    def n_clusters(self) -> int:
        return int(self._solution.labels.max()) + 1

    @cached_property
    def clusters(self) -> list[Array]:
        """The ascending indices of each cluster's states."""
        return [exported(self._solution.chains.backend, states) for states in self._indices]

    @cached_property
    def weights(self) -> Array:
        """(n,) the left-iterative weight vector. With `refine`, or for communities, the stationary distribution."""
        return exported(self._solution.chains.backend, self._weights.values[0])

    @cached_property
    def memberships(self) -> Array:
        """(n, k) how far each state belongs to each cluster. They are computed on first use.

        No entry is negative, and each row sums to 1, or to 0 for a state that is never visited. If the chain
        ends in one of several clusters, they are the chances to end in each. For communities, they are the
        shares of each node's links.
        """
        return exported(self._solution.chains.backend, self._memberships)

    @cached_property
    def tree(self) -> tuple[Split, ...]:
        """Every split that was made, parents before children. Communities have none."""
        return splits_of(self._solution.forest, self._solution.chains.backend)

    @property
    def tau(self) -> float | None:
        """The τ that was given or chosen. None for the other stopping rules."""
        return None if self._solution.tau is None else float(self._solution.tau[0])

    @property
    def gap_clarity(self) -> float | None:
        """With ``tau="auto"``, how clear the best gap was: below 1 it is ignored, above 10 it is plain."""
        return None if self._solution.gap is None else float(self._solution.gap.clarity[0])

    @property
    def candidates(self) -> tuple[tuple[int, float], ...]:
        """With ``tau="auto"``, up to five pairs of a number of clusters and its gap's clarity, clearest first.

        They are there also when no gap is clear. Pass one's number as `n_clusters` to try it.
        """
        return candidates_of(self._solution)

    @cached_property
    def advice(self) -> tuple[str, ...]:
        """Sentences with a next step, if the result is probably not what was wanted. Otherwise empty."""
        if self._solution.network is not None:
            return advice_on_communities(self._solution, self._modes)
        return advice_for(self._solution, self._naming, self._weights, is_from_frames=self._clock.unit == "frames")

    @property
    def modularity(self) -> float | None:
        """For `communities`, the share of the weight within communities, less what chance would give. Else None."""
        return None if self._solution.network is None else self._solution.network.modularity

    @property
    def backend(self) -> str:
        """Where the work was done, and why there."""
        return str(self._solution.chains.backend)

    @property
    def states(self) -> Sequence[Hashable]:
        """The states' names, or their numbers if the input had none."""
        return range(self._solution.labels.shape[1]) if self._names is None else self._names

    @property
    def members(self) -> list[list[Hashable]]:
        """The names of each cluster's states."""
        return [self._naming.of(states) for states in self._indices]

    @property
    def members_by_mode(self) -> list[tuple[list[Hashable], list[Hashable]]] | None:
        """Each cluster's rows and columns, for a chain made by `from_two_mode`. Otherwise None."""
        if self._modes is None:
            return None
        return [self._naming.by_mode(states) for states in self._indices]

    @property
    def unclustered(self) -> list[Hashable]:
        """The names of the states with label -1."""
        return self._naming.of(np.flatnonzero(self._solution.labels[0] < 0))

    @cached_property
    def guarantees(self) -> Guarantees:
        """What the paper proves about this result."""
        if self._solution.network is not None:
            raise InputError("The paper's guarantees are for `cluster`. For communities, see modularity and advice.")
        return Guarantees(self._solution, self.tree)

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
        solution = self._solution
        if weights is None:
            weights = self._weights.for_coupling(solution.labels[0])
        with solution.chains.backend.active():
            return coupling(solution.chains, solution.labels[0], weights, self._names)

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
        if self._solution.network is not None:
            raise InputError("Communities ignore the direction of edges, so they have no kinetics. Use `cluster`.")
        return Kinetics(self._clusters, self._model, self._clock if dt is None else self._clock.with_step(dt))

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
        return assigned(steps, self.states, self._solution.labels[0], self._solution.chains.backend)

    def to_frame(self) -> Any:
        """A pandas frame with a row for each state, indexed by its name.

        Its columns are `cluster`, which is categorical and missing for an unclustered state, `weight`, and
        the state's `membership` in its own cluster.
        """
        labels = self._solution.labels[0]
        if self._solution.network is not None:
            own = self._solution.chains.stay(labels[None])[0]
        else:
            own = self._memberships[np.arange(len(labels)), labels]
        return frame_of(self.states, labels, self._weights.values[0], own)

    def cut(self, tau: float) -> "Result":
        """The result for a smaller τ, read from the tree without solving again."""
        with self._solution.chains.backend.active():
            return replace(self, _solution=self._solution.cut(tau))

    def __repr__(self) -> str:
        return self._summary().as_text()

    def _repr_html_(self) -> str:
        return self._summary().as_html()

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the cached arrays, which may be a GPU's."""
        return Result, tuple(getattr(self, each.name) for each in fields(self))

    def _summary(self, **layout: Any) -> Display:
        return summarise(self._solution, self._naming, self._diagonals, self.advice, **layout)

    @cached_property
    def _clusters(self) -> Clusters:
        return Clusters(self._solution.chains, self._solution.labels[0])

    @cached_property
    def _memberships(self) -> Host:
        if self._solution.network is not None:
            return link_shares(self._clusters)
        with solving(self._clusters, "memberships"):
            return memberships_of(self._clusters)

    @cached_property
    def _model(self) -> Model:
        with solving(self._clusters, "kinetics"):
            return model_of(self._clusters)

    @cached_property
    def _weights(self) -> Weights:
        return shown_weights(self._solution)

    @cached_property
    def _diagonals(self) -> tuple[Host, Host]:
        """The diagonals of W_v and W_1, without the rest of those matrices."""
        chains, labels = self._solution.chains, self._solution.labels
        with chains.backend.active():
            stay = chains.stay(labels)
        weighted = coupling_diagonal(labels, stay, self._weights.for_coupling(labels[0])[None], self.n_clusters)
        plain = coupling_diagonal(labels, stay, np.ones_like(stay), self.n_clusters)
        return weighted[0], plain[0]

    @cached_property
    def _indices(self) -> list[Host]:
        return cluster_indices(self._solution.labels[0])

    @property
    def _naming(self) -> Naming:
        return Naming(self.states, self._modes)
