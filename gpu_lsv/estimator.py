"""A scikit-learn estimator over `gpu_lsv.cluster` and `gpu_lsv.communities`. It needs the ``sklearn`` extra."""

from typing import TYPE_CHECKING, Any, Self

from ._api import cluster, communities
from ._backend import is_gpu_sparse, to_host
from ._errors import InputError, optional
from ._input.build import from_counts
from ._input.objects import is_instance
from ._rules.rule import Tau

if not TYPE_CHECKING:
    optional("sklearn", "sklearn")

from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_non_negative, validate_data

__all__ = ["LSVClustering"]

_OPTIONS = {
    "metastability": ("n_clusters", "tau", "min_coupling", "refine", "min_population", "solver", "backend"),
    "communities": ("n_clusters", "resolution"),
}


class LSVClustering(ClusterMixin, BaseEstimator):
    """Left Singular Vector clustering of a precomputed affinity, count or transition matrix.

    Each row is divided by its sum, and the matrix need not be symmetric. The parameters are those
    of `gpu_lsv.cluster`. With ``objective="communities"``, the matrix holds a network's weights, and
    `n_clusters` and `resolution` go to `gpu_lsv.communities`.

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
        objective: str = "metastability",
        resolution: float = 1.0,
        min_population: float | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.tau = tau
        self.min_coupling = min_coupling
        self.refine = refine
        self.solver = solver
        self.backend = backend
        self.objective = objective
        self.resolution = resolution
        self.min_population = min_population

    def fit(self, X: Any, y: object = None) -> Self:
        """Cluster the states of the (n, n) matrix X. y is ignored."""
        weights, options = self._validated(X), self._options()
        if self.objective == "communities":
            self.result_ = communities(weights, **options)
        else:
            self.result_ = cluster(from_counts(weights), **options)
        self.labels_ = to_host(self.result_.labels)
        self.n_clusters_ = self.result_.n_clusters
        return self

    def _validated(self, X: Any) -> Any:
        """scikit-learn's checks would fetch a GPU's matrix, or refuse it. Ours follow in any case."""
        if is_instance(X, "cupy", "ndarray") or is_gpu_sparse(X):
            self.n_features_in_ = X.shape[-1]
            return X
        matrix = validate_data(self, X, accept_sparse="csr", dtype=float)
        check_non_negative(matrix, type(self).__name__)
        return X if is_instance(X, "pandas", "DataFrame") else matrix

    def _options(self) -> dict[str, Any]:
        """The parameters that the objective takes. The others must have been left alone."""
        if self.objective not in _OPTIONS:
            raise InputError(f"objective must be 'metastability' or 'communities', not {self.objective!r}.")
        given, defaults = self.get_params(), LSVClustering(objective=self.objective).get_params()
        for name, default in defaults.items():
            if name not in _OPTIONS[self.objective] and given.get(name, default) != default:
                raise InputError(f"{name} has no meaning with objective={self.objective!r}. Leave it out.")
        return {name: getattr(self, name) for name in _OPTIONS[self.objective]}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.positive_only = tags.input_tags.sparse = True
        return tags
