"""Both solvers give the plain recursion's answer, in every array library."""

import os
import pickle

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import blocks, chains, coupling, dnf, labels_of, normalised, plain, stationary

import gpu_lsv
from gpu_lsv._solvers import krylov
from gpu_lsv.montecarlo import Ensemble
from gpu_lsv.montecarlo._paper import TABLE_1

SAMPLES_A_ROW = 250 if os.environ.get("GPU_LSV_LONG_TESTS") else 3


@pytest.fixture(scope="module", params=range(8))
def row(request):
    kind, q, tau, _ = TABLE_1[request.param]
    stack = Ensemble(kind, q=q).draw(SAMPLES_A_ROW, seed=request.param)[0]
    return stack, tau, [plain(T, tau) for T in stack]


def test_table1_samples(xp, solver, row):
    stack, tau, expected = row
    batch = gpu_lsv.cluster_batch(xp.asarray(stack), tau, solver=solver)
    assert_array_equal(xp.numpy(batch.labels), [each[0] for each in expected])
    assert_allclose(xp.numpy(batch.weights), [each[1] for each in expected], rtol=0, atol=1e-7)
    assert_array_equal(xp.numpy(batch.n_clusters), [each[0].max() + 1 for each in expected])


@given(chains(), st.floats(0, 1.3))
def test_any_chain_with_simple_sigmas(xp, solver, T, tau):
    labels, weights, margin = plain(T, tau)
    assume(margin > 1e-6)
    result = gpu_lsv.cluster(xp.asarray(T), tau, solver=solver)
    assert_array_equal(xp.numpy(result.labels), labels)
    assert_allclose(xp.numpy(result.weights), weights, rtol=0, atol=1e-7)


@pytest.mark.parametrize("noise", [1e-12, 1e-11, 1e-10, 1e-8])
def test_nodes_with_almost_only_a_few_distinct_sigmas(xp, noise):
    """Lanczos all but breaks down on them, and goes on from a vector made mostly of rounding."""
    rng, group = np.random.default_rng(0), labels_of([14, 16, 15, 13])
    rates = rng.random((30, 4, 4)) * np.kron(0.9 * np.eye(2) + 0.1, np.ones((2, 2))) + np.eye(4)
    stack = normalised(rates[:, group][:, :, group] * (1 + noise * rng.random((30, 58, 58))))
    expected = [plain(T, 0.8) for T in stack]
    batch = gpu_lsv.cluster_batch(xp.asarray(stack), 0.8, solver="krylov")
    assert_array_equal(xp.numpy(batch.labels), [each[0] for each in expected])
    assert_allclose(xp.numpy(batch.weights), [each[1] for each in expected], rtol=0, atol=1e-7)


def test_krylov_needs_no_svd_on_table1(xp, monkeypatch):
    monkeypatch.setattr(krylov, "SVD_METHODS", [lambda *_: pytest.fail("a node went to the SVD")])
    stack = Ensemble("ncue", q=0.0095).draw(8)[0]
    assert xp.numpy(gpu_lsv.cluster_batch(xp.asarray(stack), 0.5).n_clusters).min() >= 4


@pytest.mark.parametrize("offset", [-1e-3, -1e-6, -1e-9, 0, 1e-9, 1e-6])
def test_a_node_splits_exactly_when_sigma_is_at_most_tau(xp, solver, offset):
    T = blocks([40, 30], coupled=0.2)
    sigma = np.linalg.svd(np.eye(70) - T, compute_uv=False)[-2]
    assert gpu_lsv.cluster(xp.asarray(T), sigma + offset, solver=solver).n_clusters == (2 if offset >= 0 else 1)


def test_tree_holds_converged_splits(xp, solver):
    T = blocks([30, 40, 35], coupled=0.02)
    tree = gpu_lsv.cluster(xp.asarray(T), 0.2, solver=solver).tree
    assert [(split.parent, split.depth) for split in tree] == [(None, 0), (0, 1)]
    for split in tree:
        states, u = xp.numpy(split.states), xp.numpy(split.vector)
        left, values, _ = np.linalg.svd(np.eye(len(states)) - dnf(T[np.ix_(states, states)]))
        assert split.sigma == pytest.approx(values[-2], rel=1e-11)
        assert_allclose(u, left[:, -2] * np.sign(left[0, -2]), atol=1e-7)
        assert_array_equal(xp.numpy(split.sides[1]), states[u < 0])


def test_coupling_matrices(xp):
    T = blocks([5, 7, 4], coupled=0.03)
    result = gpu_lsv.cluster(xp.asarray(T), 0.2)
    labels, own = xp.numpy(result.labels), np.arange(1.0, 17)
    cases = [(None, xp.numpy(result.weights)), ("ones", np.ones(16)), ("stationary", stationary(T))]
    for argument, weights in [*cases, (xp.asarray(own), own)]:
        assert_allclose(xp.numpy(result.coupling(argument)), coupling(T, labels, weights), atol=1e-13)
    assert_allclose(xp.numpy(gpu_lsv.coupling_matrix(xp.asarray(T), labels, own)), coupling(T, labels, own))


def test_definitions(xp):
    A = blocks([3, 2], coupled=0.3)[:4, :4]
    assert_allclose(xp.numpy(gpu_lsv.dangling_node_fix(xp.asarray(A))), dnf(A))
    assert_allclose(xp.numpy(gpu_lsv.laplacian(xp.asarray([A, A])))[1], np.diag(A.sum(axis=1)) - A)


def test_a_batch_item_is_the_single_result(xp):
    stack = Ensemble("ncue", sizes=(20, 15, 10), q=0.02).draw(5)[0]
    batch = gpu_lsv.cluster_batch(xp.asarray(stack), 0.6)
    assert len(list(batch)) == 5
    item, single = batch[-2], gpu_lsv.cluster(xp.asarray(stack[3]), 0.6)
    assert item.members == single.members
    assert [(each.parent, each.sigma) for each in item.tree] == [
        (s.parent, pytest.approx(s.sigma)) for s in single.tree
    ]
    assert_allclose(xp.numpy(item.coupling()), xp.numpy(single.coupling()))
    with pytest.raises(IndexError):
        batch[5]


@pytest.mark.parametrize("dtype", [np.float32, np.int64, np.bool_])
def test_other_dtypes_are_computed_in_float64(xp, dtype):
    T = blocks([4, 4], coupled=0.01) if dtype == np.float32 else np.eye(8)[[1, 2, 3, 0, 5, 6, 7, 4]]
    result = gpu_lsv.cluster(xp.asarray(T.astype(dtype)), 0.1)
    assert_array_equal(xp.numpy(result.labels), labels_of([4, 4]))
    assert xp.numpy(result.weights).dtype == np.float64


@pytest.mark.parametrize(
    "layout", [np.asfortranarray, lambda T: np.repeat(T, 2, axis=1)[:, ::2], lambda T: T.astype(">f8")]
)
def test_input_may_be_read_only_and_laid_out_in_any_way(layout):
    T = layout(blocks([30, 30], coupled=0.01))
    T.flags.writeable = False
    assert_array_equal(gpu_lsv.cluster(T, 0.1, refine=True).labels, labels_of([30, 30]))


def test_a_result_is_independent_of_its_input_and_its_outputs():
    T = blocks([4, 4], coupled=0.01)
    result = gpu_lsv.cluster(T, 0.1)
    before = result.coupling()
    T[:], result.labels[:], result.weights[:] = 0, 0, 1
    assert_array_equal(result.coupling(), before)
    assert_array_equal(pickle.loads(pickle.dumps(result)).coupling(), before)


def test_backend_moves_the_work(xp):
    result = gpu_lsv.cluster(xp.asarray(blocks([4, 4], coupled=0.01)), 0.1, backend="numpy")
    assert isinstance(result.labels, np.ndarray)
    assert result.backend.startswith("numpy")


def test_a_large_dense_chain_takes_the_krylov_path(monkeypatch):
    monkeypatch.setattr(krylov, "_by_diagonalising", lambda *_: pytest.fail("a node went to a direct method"))
    assert gpu_lsv.cluster(blocks([1300, 800], coupled=0.05)).members[1] == list(range(1300, 2100))
