"""Both solvers give the plain recursion's answer, in every array library."""

import os

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import blocks, chains, dnf, labels_of, plain

import gpu_lsv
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


def test_definitions(xp):
    A = blocks([3, 2], coupled=0.3)[:4, :4]
    assert_allclose(xp.numpy(gpu_lsv.dangling_node_fix(xp.asarray(A))), dnf(A))
    assert_allclose(xp.numpy(gpu_lsv.laplacian(xp.asarray([A, A])))[1], np.diag(A.sum(axis=1)) - A)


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


def test_backend_moves_the_work(xp):
    result = gpu_lsv.cluster(xp.asarray(blocks([4, 4], coupled=0.01)), 0.1, backend="numpy")
    assert isinstance(result.labels, np.ndarray)
    assert result.backend.startswith("numpy")
