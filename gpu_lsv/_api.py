"""`cluster`, `cluster_batch` and `communities`: from what the user has, through the algorithm, to a result."""

import functools
import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ._backend import Backend, to_host, working_on
from ._batching import solve_rest
from ._chains.sparse import SparseChain
from ._communities.result import Communities
from ._communities.search import communities_of
from ._communities.steps import walk_on
from ._core.partition import cluster_sums
from ._errors import InputError, warn, whole_number
from ._input.arguments import check_number
from ._input.build import as_chain, entries_of
from ._input.networks import links_of
from ._input.objects import Chain, home_of
from ._input.stacks import unpack_stack
from ._input.validate import Entries, as_float64, check_shape, validate, warn_of_dangling
from ._job import ONE_DENSE_CHAIN, ONE_SPARSE_CHAIN, Job
from ._memory import DENSE_BYTES_AN_ENTRY, require_memory
from ._progress import status_line
from ._results.batch import BatchResult
from ._results.metastable import MetastableSets
from ._results.naming import Naming
from ._results.result import Result
from ._rules.rule import Rule, Tau
from ._rules.solution import Solution
from ._rules.stopping import solve
from ._select import require_intact, select, with_fallback
from ._solvers.choose import dense_solver
from ._solvers.sparse.solver import SparseSolver
from ._threads import one_blas_thread

# A smaller sparse matrix is solved faster, and with certified leaves, as a dense one.
_SPARSE_SIZE = 1000
# The stationary distribution that refine works with errs by up to this share.
_ROUNDING = 1e-5


def cluster(
    T: Any,
    tau: Tau | None = None,
    *,
    n_clusters: int | None = None,
    min_coupling: float | None = None,
    refine: bool = False,
    min_population: float | None = None,
    solver: str = "auto",
    backend: str | None = None,
    device: int | None = None,
    progress: bool = True,
) -> Result:
    """Find the clusters of a Markov chain with the Left Singular Vector algorithm.

    With a numeric `tau` and nothing else, the result is the published algorithm's.

    Parameters
    ----------
    T : (n, n) matrix whose rows sum to 1
        An array of any Array API library, nested lists, a SciPy or cupyx sparse matrix, a pandas frame or a
        `Chain`. A networkx or igraph graph stands for the random walk on it. deeptime's Markov state
        models and count models keep their state symbols and lag. It is never modified.
    tau : float or "auto"
        Split a set of states while its σ is at most `tau`. "auto", the default when no other rule
        is given, takes τ from the gap in the singular values of I − T.
    n_clusters : int
        Instead, split the set with the smallest σ until there are this many clusters.
    min_coupling : float
        Instead, make every split that keeps the diagonal of the coupling matrix at least this.
    refine : bool
        Move states between clusters to raise the diagonal of the stationary coupling matrix.
    min_population : float
        With `refine`, the least share of the time that a cluster must hold, such as 0.005. Rare traps join other
        clusters. With `n_clusters`, large clusters are split in their place.
    solver : "auto", "krylov", "svd" or "sparse"
        "auto" is "sparse" for large sparse input, else "krylov". All give the same partition, except that
        with `refine`, "sparse" may take its tree from a lumped chain: see `Result.lumps`.
    backend : None, "auto", "numpy" or "cupy"
        Where to work, and where the result's arrays live. None stays with the input's library.
    device : int
        The index of the GPU, for the backends "auto" and "cupy".
    progress : bool
        Whether a sparse run, or the result's memberships and kinetics, report on standard error once they have lasted
        a few seconds.

    Raises
    ------
    InputError
        For a matrix or an argument that cannot be used. It is a `ValueError`.

    Examples
    --------
    >>> import gpu_lsv
    >>> result = gpu_lsv.cluster(gpu_lsv.datasets.load("courtois"), tau=0.1)
    >>> result.labels
    array([0, 0, 0, 1, 1, 2, 2, 2])
    >>> result.coupling().diagonal().round(4)
    array([0.9991, 0.9993, 0.9999])
    """
    rule = Rule.checked(
        tau, n_clusters=n_clusters, min_coupling=min_coupling, refine=refine, min_population=min_population
    )
    if solver != "sparse":
        dense_solver(solver, also=("sparse",))
    chain = as_chain(T)
    check_shape(chain.matrix.shape)
    is_large = sparse.issparse(chain.matrix) and chain.matrix.shape[0] > _SPARSE_SIZE
    if solver == "sparse" or (solver == "auto" and is_large):
        solution = _solve_sparse(chain, home_of(T), rule, backend, device, progress=progress)
        _warn_of_missing_clusters([solution])
        _warn_of_light_clusters([solution])
        return MetastableSets.of(solution, "sparse", chain, progress=progress)
    matrix = chain.matrix
    if sparse.issparse(matrix):
        require_memory(
            DENSE_BYTES_AN_ENTRY * matrix.shape[0] ** 2,
            f"A dense run on {matrix.shape[0]:,} states",
            "Use solver='sparse'.",
        )
        matrix = home_of(T).put(as_float64(matrix).toarray())
    (solution,), name = _solve_dense(Entries(matrix[None, :, :], chain.states), rule, solver, backend, device)
    return MetastableSets.of(solution, name, chain, progress=progress)


def cluster_batch(
    stack: Any,
    tau: Tau | None = None,
    *,
    n_clusters: int | None = None,
    min_coupling: float | None = None,
    refine: bool = False,
    min_population: float | None = None,
    solver: str = "auto",
    backend: str | None = None,
    device: int | None = None,
) -> BatchResult:
    """Cluster a (B, n, n) stack of dense chains at once. The options are those of `cluster`.

    A list may hold `Chain` objects or deeptime's models too, and each one's result keeps its names and its step.

    Examples
    --------
    >>> import gpu_lsv
    >>> stack = [[[0.99, 0.01], [0.01, 0.99]], [[0.5, 0.5], [0.5, 0.5]]]
    >>> gpu_lsv.cluster_batch(stack, tau=0.1).n_clusters
    array([2, 1])
    """
    rule = Rule.checked(
        tau, n_clusters=n_clusters, min_coupling=min_coupling, refine=refine, min_population=min_population
    )
    matrices, sources = unpack_stack(stack)
    return BatchResult(*_solve_dense(Entries(matrices, is_batch=True), rule, solver, backend, device), sources)


def communities(
    graph: Any,
    *,
    n_clusters: int | None = None,
    resolution: float = 1.0,
    weight: Hashable | None = "weight",
    progress: bool = True,
) -> Result:
    """Find the groups of nodes in a network.

    `cluster` asks where a walk lingers, which in a raw network is a dead end. This asks which groups have
    more links among them than their degrees explain. The direction of an edge is ignored. Each node with
    an edge gets a community, and each community is connected, unless `n_clusters` forces otherwise.

    Parameters
    ----------
    graph : graph, edges or matrix of weights
        A networkx or igraph graph, a frame or list of edges, a dense or sparse matrix, a frame that holds one,
        or a `Chain`. A rectangular matrix is a two-mode network.
    n_clusters : int
        How many communities to make. By default, as many as give the highest modularity.
    resolution : float
        Above 1 gives more and smaller communities, and below 1 fewer.
    weight : str or None
        The edge attribute or the column that holds the weights. With None, every edge counts as 1.
    progress : bool
        Whether a run that lasts more than a few seconds reports on standard error.

    Examples
    --------
    >>> import gpu_lsv, networkx
    >>> result = gpu_lsv.communities(networkx.barbell_graph(4, 0))
    >>> result.members, round(result.modularity, 3)
    ([[0, 1, 2, 3], [4, 5, 6, 7]], 0.423)
    """
    k = None if n_clusters is None else whole_number("n_clusters", n_clusters, 1)
    resolution = check_number("resolution", resolution)
    network = links_of(graph, weight)
    links = network.matrix
    if k is not None and k > (linked := np.count_nonzero(np.diff(links.indptr))):
        raise InputError(f"n_clusters is {k}, but only {linked:,} nodes have an edge. Ask for fewer.")
    with status_line(enabled=progress):
        labels = communities_of(links, k, resolution)
    naming = Naming.of_chain(network, len(labels))
    return Communities(walk_on(links), "sparse", labels, naming, _links=links, _given_count=k, _resolution=resolution)


def _solve_dense(
    entries: Entries, rule: Rule, solver: str, backend: str | None, device: int | None
) -> tuple[list[Solution], str]:
    name, method = dense_solver(solver)
    with working_on(entries.data):
        entries = replace(entries, data=as_float64(entries.data))
    choose = functools.partial(_place_for, Backend.of(entries.data), _dense_job(entries, rule), backend, device)
    solutions: list[Solution] = []
    with_fallback(choose, lambda place: solve_rest(entries, place, rule, method, solutions), is_auto=backend == "auto")
    warn_of_dangling(entries, np.concatenate([solution.chains.dangling for solution in solutions]))
    _warn_of_missing_clusters(solutions)
    _warn_of_light_clusters(solutions)
    return solutions, name


def _dense_job(entries: Entries, rule: Rule) -> Job:
    shape = entries.data.shape
    if shape[0] == 1:
        return Job(ONE_DENSE_CHAIN, math.prod(shape))
    return Job.on_stack(math.prod(shape), refine=rule.refine, seeks_gap=rule.tau == "auto")


def _place_for(source: Backend, job: Job, backend: str | None, device: int | None) -> Backend:
    """The backend that is to do the work. Data that are on a GPU stay on that one, unless NumPy is asked for."""
    require_intact(source)
    if backend is None:
        if device is not None:
            raise InputError("device needs backend='cupy' or backend='auto'.")
        return source
    if device is None and source.is_gpu and backend != "numpy":
        device = source.device.id
    return select(backend, device, job)


def _solve_sparse(
    chain: Chain, home: Backend, rule: Rule, backend: str | None, device: int | None, *, progress: bool
) -> Solution:
    matrix = chain.matrix
    if not sparse.issparse(matrix):
        matrix = sparse.csr_array(to_host(as_float64(matrix)))
    chains = validate(entries_of(replace(chain, matrix=matrix)))
    assert isinstance(chains, SparseChain)

    def solve_on(place: Backend) -> Solution:
        with place.active(), one_blas_thread(), status_line(enabled=progress):
            return solve(replace(chains, backend=place), rule, SparseSolver())

    job = Job(ONE_SPARSE_CHAIN, chains.matrix.nnz)
    return with_fallback(functools.partial(_place_for, home, job, backend, device), solve_on, is_auto=backend == "auto")


def _warn_of_light_clusters(solutions: list[Solution]) -> None:
    if not (least := solutions[0].rule.min_population):
        return
    lightest = 1.0
    for each in solutions:
        mass = cluster_sums(each.labels, each.weights, int(each.labels.max()) + 1)
        lightest = min(lightest, mass[mass > 0].min())
    if lightest < least * (1 - _ROUNDING):
        warn(
            f"No partition was found that keeps min_population={least:g}: a cluster holds only {lightest:.3g} of the "
            "time. Lower it or n_clusters. If the chain leaves states for good, use gpu_lsv.largest_component first."
        )


def _warn_of_missing_clusters(solutions: list[Solution]) -> None:
    wanted = solutions[0].rule.n_clusters
    fewest = min(int(solution.labels.max(axis=1).min()) + 1 for solution in solutions)
    if wanted is not None and fewest < wanted:
        warn(
            f"Only {fewest} of the {wanted} clusters could be made, because the other states are "
            "unclustered. With refine, every state gets a cluster."
        )
