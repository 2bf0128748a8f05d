"""Sparse solves and stationary distributions keep the digits of their smallest entries."""

import families
import networkx as nx
import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import logsumexp

import gpu_lsv
from gpu_lsv import _kernels
from gpu_lsv._linalg import aggregation, dissection
from gpu_lsv._linalg.elimination import Elimination
from gpu_lsv._linalg.gth import resolvent
from gpu_lsv._linalg.hitting import hitting_chances

GRAPHS = {
    "path": nx.path_graph(500),
    "tree": nx.balanced_tree(3, 5),
    "star": nx.star_graph(400),
    "grid": nx.grid_graph((7, 8, 9)),
    "hub": nx.complete_multipartite_graph(5, 400),
    "complete": nx.complete_graph(200),
    "pieces": nx.disjoint_union_all([nx.complete_graph(size) for size in [1, 5, 6, 7, 90] * 4]),
    "empty": nx.empty_graph(300),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_solves_are_those_of_the_dense_matrix(monkeypatch, name):
    monkeypatch.setattr(dissection, "_DENSE_SIZE", 0)
    monkeypatch.setattr(dissection, "_DENSE_SHARE", 1)
    rng, pattern = np.random.default_rng(0), nx.to_numpy_array(GRAPHS[name])
    rates = pattern * rng.random(pattern.shape) * (rng.random(pattern.shape) < 0.9)
    leak, right = rng.random(len(rates)) / 10, rng.normal(size=(len(rates), 3))
    K, rates = np.diag(rates.sum(axis=1) + leak) - rates, sparse.csr_array(rates + np.eye(len(rates)))
    system = Elimination(dissection.plan_for(rates), rates, leak)
    assert_allclose(K @ system.solve(right), right, atol=1e-9)
    assert_allclose(K.T @ system.solve_transposed(right[:, 0]), right[:, 0], atol=1e-9)


@pytest.mark.parametrize("m", [1, 2, 3, 5, 33, 64, 65, 130])
def test_the_compiled_inverse_is_its_twins(monkeypatch, m):
    rng = np.random.default_rng(m)
    rates, leak = rng.random((3, m, m)) ** 30, 1e-40 * rng.random((3, m, 1))
    compiled = resolvent(np, rates, leak)
    monkeypatch.setattr(_kernels, "cpu", None)
    assert_allclose(compiled, resolvent(np, rates, leak), rtol=1e-12)


@pytest.mark.parametrize("shape", [(3000,), (50, 45), (13, 12, 14)])
def test_a_cold_landscape_has_boltzmanns_weights(shape):
    energy, well = families.wells(shape, (40, 20, 0), (3, 1, 0))
    result = gpu_lsv.cluster(families.metropolis(energy), n_clusters=well.max() + 1, refine=True)
    assert_allclose(np.log(result.weights), -energy.ravel() - logsumexp(-energy), atol=1e-9)


@pytest.mark.parametrize(("n", "down"), [(200, 0.6), (1200, 0.33), (4000, 0.6)])
@pytest.mark.parametrize("dense", [False, True])
def test_w_pi_of_a_queue_whose_far_clusters_are_all_but_never_visited(n, down, dense):
    n = min(n, 1200) if dense else n
    T, labels = families.queue(n, 0.3, down), np.arange(n) * 4 // n
    found = gpu_lsv.coupling_matrix(T.toarray() if dense else T, labels, "stationary")
    expected = reference.coupling(T.toarray(), labels, (0.3 / down) ** (np.arange(n) % (n // 4)))
    assert_allclose(found, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("coupling", [1e-2, 1e-6, 1e-10, 1e-20])
def test_iteration_finds_the_weights_of_weakly_joined_blocks(no_elimination, coupling):
    block = np.arange(600) // 200
    # The last block is entered a billion times less than it is left.
    between = families.linked_groups(600, 600, 1) @ sparse.diags_array(np.where(block == 2, 1e-9, 1))
    T = families.walk(families.linked_groups(600, 200, 6, seed=1) + coupling * between)
    result = gpu_lsv.cluster(T, n_clusters=3, refine=True, solver="sparse")
    assert_allclose(result.weights, reference.long_run(T.toarray()), rtol=1e-6)


def test_weights_that_do_not_converge_are_called_so(no_elimination, monkeypatch):
    result = gpu_lsv.cluster(families.sparse_blocks(3, 200, 1e-4), 0.1, refine=True, solver="sparse")
    monkeypatch.setattr(aggregation, "_SETTLED", -1)
    assert "did not converge" in result.advice[0]
    with pytest.raises(gpu_lsv.ConvergenceError, match="longer lag"):
        result.coupling("stationary")


@pytest.mark.filterwarnings("ignore:States with flow in")
@pytest.mark.parametrize("iterate", [False, True])
def test_hitting_chances_follow_the_jumps_of_dangling_states(request, iterate):
    if iterate:
        request.getfixturevalue("no_elimination")
    T = gpu_lsv.largest_component(families.web(400), strong=False).matrix
    core = np.full(T.shape[0], -1)
    core[:9] = np.arange(9) % 3
    fixed = reference.dnf_of_empty_rows(T.toarray())
    expected = np.linalg.solve(np.eye(len(core) - 9) - fixed[9:, 9:], fixed[9:, :9] @ np.eye(3)[core[:9]])
    chain = gpu_lsv.cluster(T, 0, solver="sparse")._solution.chains
    assert_allclose(hitting_chances(chain, core)[9:], expected, atol=1e-8)
