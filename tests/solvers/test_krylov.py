"""The fast dense solver keeps its accuracy, and its fast path."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import blocks, labels_of, normalised, plain

import gpu_lsv
from gpu_lsv._solvers.dense import krylov
from gpu_lsv.montecarlo import Ensemble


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


@pytest.mark.parametrize("share", [1, 0.5])
def test_a_repeated_sigma_whose_parts_lie_on_both_sides_of_tau(share):
    nearly_uniform = normalised(1 + 1e-6 * np.random.default_rng(0).random((40, 6, 6)))
    stack = share * nearly_uniform + (1 - share) * np.eye(6)
    found, expected = (gpu_lsv.cluster_batch(stack, share, solver=each).labels for each in ("krylov", "svd"))
    assert_array_equal(found, expected)


def test_krylov_needs_no_svd_on_table1(xp, monkeypatch):
    monkeypatch.setattr(krylov, "SVD_METHODS", [lambda *_: pytest.fail("a node went to the SVD")])
    stack = Ensemble("ncue", q=0.0095).draw(8)[0]
    assert xp.numpy(gpu_lsv.cluster_batch(xp.asarray(stack), 0.5).n_clusters).min() >= 4


def test_a_large_dense_chain_takes_the_krylov_path(monkeypatch):
    monkeypatch.setattr(krylov, "SVD_METHODS", [lambda *_: pytest.fail("a node went to the SVD")])
    assert gpu_lsv.cluster(blocks([1300, 800], coupled=0.05)).members[1] == list(range(1300, 2100))


def test_a_wide_block_is_settled_while_it_is_still_screened(monkeypatch):
    """Lanczos converges in a few steps here. If it runs on unchecked, a spurious copy of σ spoils the answer."""
    monkeypatch.setattr(krylov, "by_subspace", lambda *_: pytest.fail("a node went to the subspace iteration"))
    T = Ensemble("ncue", q=0.0095, sizes=(1500, 700)).draw(1)[0][0]
    assert gpu_lsv.cluster(T, 0.5).n_clusters == 2
