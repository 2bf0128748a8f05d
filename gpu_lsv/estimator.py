"""A scikit-learn estimator over `gpu_lsv.cluster`. It needs the ``sklearn`` extra."""

from typing import TYPE_CHECKING, Any, Self

from ._api import cluster
from ._backend import to_host
from ._errors import optional
from ._input.build import from_counts
from ._input.objects import is_instance
from ._rules.rule import Tau

if not TYPE_CHECKING:
    optional("sklearn", "sklearn")

from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_non_negative, validate_data

__all__ = ["LSVClustering"]


class LSVClustering(ClusterMixin, BaseEstimator):
    """Left Singular Vector clustering of a precomputed affinity, count or transition matrix.

    Each row is divided by its sum, and the matrix need not be symmetric. The parameters are those
    of `gpu_lsv.cluster`.

    Attributes
    ----------
    labels_ : (n,) NumPy array
    n_clusters_ : int
    result_ : gpu_lsv.Result

    Examples
    --------
    >>> from gpu_lsv.estimator import LSVClustering
    >>> affinity = [[9, 9, 0, 1], [9, 9, 1, 0], [0, 1, 9, 9], [1, 0, 9, 9]]
    >>> LSVClustering(n_clusters=2).fit_predict(affinity)
    array([0, 0, 1, 1])
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        tau: Tau | None = None,
        min_coupling: float | None = None,
        refine: bool = False,
        solver: str = "auto",
        backend: str | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.tau = tau
        self.min_coupling = min_coupling
        self.refine = refine
        self.solver = solver
        self.backend = backend

    def fit(self, X: Any, y: object = None) -> Self:
        """Cluster the states of the (n, n) matrix X. y is ignored."""
        matrix = validate_data(self, X, accept_sparse="csr", dtype=float)
        check_non_negative(matrix, type(self).__name__)
        chain = from_counts(X if is_instance(X, "pandas", "DataFrame") else matrix)
        self.result_ = cluster(chain, **self.get_params())
        self.labels_ = to_host(self.result_.labels)
        self.n_clusters_ = self.result_.n_clusters
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.positive_only = tags.input_tags.sparse = True
        return tags
