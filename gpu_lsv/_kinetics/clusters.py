"""A chain's clusters, with what the long run makes of them."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .._arrays import Host
from .._chains.protocol import Chains
from .._chains.sparse import SparseChain, as_sparse, membership
from .._errors import ConvergenceError
from .._linalg.hitting import hitting_chances
from .._linalg.method import NoSolution
from .._linalg.stationary import log_stationary, within_clusters
from .._memory import require_memory
from .._progress import status_line
from .._threads import one_blas_thread

# Below this share of the exit rate, a cluster is left too rarely for an iterative solve to tell how often.
_STIFF = 1e-9
ACCURACY = 1e-7
"""The error that an iterative solve may have, as a share of the solution's largest entry."""
# For the rates, it must also be below this share of the least chance to leave a cluster. It is far less near an anchor.
_SHARE_OF_A_RATE = 1e-5
# Larger exponents overflow.
_MOST_LOG = 700
# The solves hold about a dozen float64 arrays of n × k entries.
_BYTES_AN_ENTRY = 100


@dataclass(frozen=True)
class Clusters:
    """Arrays are (n,) or (k,)."""

    source: Chains  # a batch of one
    given_labels: Host
    shows_progress: bool = False

    @cached_property
    def chain(self) -> SparseChain:
        return as_sparse(self.source)

    @property
    def visited(self) -> Host:
        return self.chain.visited[0]

    @property
    def k(self) -> int:
        return int(self.given_labels.max()) + 1

    @cached_property
    def labels(self) -> Host:
        """An unclustered state counts for the cluster that it is likeliest to reach first, if it reaches any."""
        if np.all(self.given_labels[self.visited] >= 0):
            return self.given_labels
        chances = hitting_chances(self.chain, self.given_labels)
        return np.where(chances.max(axis=1) > 0, chances.argmax(axis=1), -1)

    @property
    def has_strays(self) -> bool:
        """Whether some unclustered states never reach a cluster."""
        return bool(np.any(self.labels[self.visited] < 0))

    @property
    def indicators(self) -> Host:
        """(n, k)"""
        return membership(self.labels, self.k).toarray()

    @cached_property
    def classes(self) -> Host:
        """Each state's closed class, or -1 if the chain leaves it for good."""
        classes = self.chain.classes
        # Without a closed class of arcs, every state leads to a jump, and the jumps lead everywhere.
        return classes if classes.max() >= 0 else self.visited - 1

    @cached_property
    def overlaps(self) -> sparse.csr_array:
        """(k, classes) whether a cluster has states of a closed class."""
        return membership(self.labels, self.k).T.tocsr() @ membership(self.classes, self.classes.max() + 1) > 0

    @cached_property
    def is_transient(self) -> Host:
        return self.overlaps.sum(axis=1) == 0

    @cached_property
    def is_final(self) -> Host:
        """The clusters in which the chain can end: they have closed classes, and share none."""
        is_shared = self.overlaps.sum(axis=0) > 1
        return ~self.is_transient & (self.overlaps @ (1.0 * is_shared) == 0)

    @cached_property
    def log_pi(self) -> Host:
        return log_stationary(self.source)[0]

    @cached_property
    def shares(self) -> Host:
        """Each state's share of its cluster in the long run. A transient cluster is weighted by the visits to it."""
        counts = (self.labels >= 0) & ((self.classes >= 0) | self.is_transient[self.labels])
        weights = within_clusters(self.log_pi, self.labels) * counts
        return weights / np.append(np.bincount(self.labels + 1, weights)[1:], 1)[self.labels]

    @cached_property
    def likeliest(self) -> Host:
        """The state with the largest share of each cluster."""
        order = np.lexsort((-self.shares, self.labels))
        return order[np.searchsorted(self.labels[order], np.arange(self.k))]

    @cached_property
    def is_anchor(self) -> Host:
        """(n,) each cluster's likeliest state, and all of any closed class from which no other cluster's is reached."""
        anchors_in_class = np.bincount(self.classes[self.likeliest] + 1, minlength=self.classes.max() + 2)
        is_anchor = (self.classes >= 0) & (anchors_in_class[self.classes + 1] <= 1)
        is_anchor[self.likeliest] = True
        return is_anchor

    @cached_property
    def log_mass(self) -> Host:
        """Of each cluster, from a uniform start."""
        return self.log_pi[self.likeliest] - np.log(self.shares[self.likeliest])

    @cached_property
    def mass_ratio(self) -> Host:
        """(k, k) the mass of cluster j over that of cluster i."""
        return np.exp(np.minimum(self.log_mass - self.log_mass[:, None], _MOST_LOG))

    @contextlib.contextmanager
    def at_work(self) -> Iterator[None]:
        """Around long solves."""
        with self.source.backend.active(), one_blas_thread(), status_line(enabled=self.shows_progress):
            yield

    def mean(self, values: Host) -> Host:
        """(k, c) of (n, c) values over each cluster, by the states' shares."""
        return self._shares_by_cluster @ values

    @cached_property
    def _shares_by_cluster(self) -> sparse.csc_array:
        by_cluster = membership(self.labels, self.k).T
        by_cluster.data = self.shares[self.labels >= 0]
        return by_cluster

    @cached_property
    def one_step_rates(self) -> Host:
        """(k, k) W_π without its diagonal."""
        return self.chain.coupling(self.labels, self.shares) * (1 - np.eye(self.k))

    @cached_property
    def accuracy(self) -> float | None:
        """For `Laplacian`. It is None if the rarest way out of a cluster needs each entry's own digits."""
        if self.is_sealed[~self.is_final].any():
            return None
        rarest = self._leaving[~self.is_final].min(initial=np.inf)
        return min(ACCURACY, _SHARE_OF_A_RATE * rarest)

    @cached_property
    def is_sealed(self) -> Host:
        """The clusters that are left very rarely, or never."""
        return self._leaving <= _STIFF

    @cached_property
    def _leaving(self) -> Host:
        """The chance to step into another cluster, as a share of the exit rate."""
        return self.mean(self.chain.crossing(self.labels)) / self.chain.exit_rate[0]


@contextlib.contextmanager
def solving(clusters: Clusters, what: str) -> Iterator[None]:
    """Around the linear solves: refuse what would not fit in memory, and word a failure for the user."""
    size = _BYTES_AN_ENTRY * len(clusters.given_labels) * clusters.k
    require_memory(size, f"The {what} of {clusters.k:,} clusters", "Ask for fewer clusters.")
    try:
        with clusters.at_work():
            yield
    except NoSolution:
        raise ConvergenceError(
            f"The {what} did not converge: the chain mixes too slowly for iteration, and is too densely linked to "
            "factorise. Use a longer lag, or drop its negligible entries."
        ) from None
