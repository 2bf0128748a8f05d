"""The ways to stop."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import blocks, chains, cycle, labels_of, normalised
from scipy.linalg import block_diag

import gpu_lsv
from gpu_lsv._core.bisection import Bisection
from gpu_lsv.montecarlo import Ensemble, count_errors


@pytest.mark.parametrize("kind", ["ncue", "ncbe"])
@pytest.mark.parametrize("q", [0.0095, 0.05, 0.2])
@pytest.mark.parametrize("sizes", [(100, 100, 50, 25), (40, 25), (30,) * 6])
def test_auto_recovers_planted_clusters(kind, q, sizes):
    stack, planted = Ensemble(kind, sizes, q=q).draw(5)
    batch = gpu_lsv.cluster_batch(stack, refine=True)
    assert [count_errors(*pair) for pair in zip(planted, batch.labels, strict=True)] == [0] * 5


@pytest.mark.parametrize("n", [5, 20, 100])
def test_auto_finds_nothing_in_noise(xp, n):
    batch = gpu_lsv.cluster_batch(xp.asarray(normalised(np.random.default_rng(n).random((100, n, n)))))
    assert np.mean(xp.numpy(batch.n_clusters) == 1) >= 0.99
    assert batch[0].gap_clarity < 1
    assert "no clear gap" in str(batch[0])


def test_auto_on_courtois():
    result = gpu_lsv.cluster(gpu_lsv.datasets.load("courtois"))
    assert result.n_clusters == 3
    assert 0.0015 < result.tau < 0.2354
    assert result.gap_clarity > 10


@given(chains())
def test_the_chosen_tau_gives_the_same_result_again(T):
    result = gpu_lsv.cluster(T)
    assert gpu_lsv.cluster(T, result.tau).members == result.members


@given(chains())
def test_with_refine_the_chosen_number_gives_the_same_result_again(T):
    result = gpu_lsv.cluster(T, refine=True)
    assert result.n_clusters in (1, *dict(result.candidates))
    assert gpu_lsv.cluster(T, n_clusters=result.n_clusters, refine=True).members == result.members


def test_n_clusters_splits_the_smallest_sigma_first(xp, solver):
    T = xp.asarray(block_diag(blocks([5, 5], 0.1), blocks([4, 6], 0.01)))
    for k, sizes in enumerate([[20], [10, 10], [10, 4, 6], [5, 5, 4, 6]], 1):
        assert_array_equal(xp.numpy(gpu_lsv.cluster(T, n_clusters=k, solver=solver).labels), labels_of(sizes))
    assert gpu_lsv.cluster(T, n_clusters=20, solver=solver).n_clusters == 20


def test_n_clusters_in_a_batch(xp):
    stack = Ensemble("ncue", sizes=(12, 9, 9, 7), q=0.1).draw(6)[0]
    batch = gpu_lsv.cluster_batch(xp.asarray(stack), n_clusters=3, refine=True)
    assert [each.members for each in batch] == [gpu_lsv.cluster(T, n_clusters=3, refine=True).members for T in stack]


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("period", [2, 3, 4])
def test_a_periodic_class_is_not_cut_while_another_cut_is_better(refine, period):
    T = block_diag(cycle(period), 1, blocks([3, 3], 0.3))
    assert_array_equal(gpu_lsv.cluster(T, n_clusters=4, refine=refine).labels, labels_of([period, 1, 3, 3]))
    assert gpu_lsv.cluster(block_diag(1, 1, cycle(period)), refine=refine).n_clusters == 3


def test_too_few_clusters_are_reported():
    with pytest.warns(gpu_lsv.ChainWarning, match="Only 2 of the 3"):
        gpu_lsv.cluster([[1, 0, 0], [0, 1, 0], [0.5, 0.5, 0]], n_clusters=3)


@given(chains(20), st.floats(0, 1), st.booleans())
def test_min_coupling_is_kept(T, least, refine):
    assert gpu_lsv.cluster(T, min_coupling=least, refine=refine).coupling().diagonal().min() >= least - 1e-12


def test_min_coupling_splits_as_far_as_it_can(xp):
    T = xp.asarray(np.asarray(gpu_lsv.datasets.load("courtois")))
    assert [gpu_lsv.cluster(T, min_coupling=least).n_clusters for least in (0.99999, 0.9995, 0.99)] == [1, 2, 3]


@pytest.mark.parametrize("refine", [False, True])
def test_cutting_again_solves_nothing(xp, monkeypatch, refine):
    stack = xp.asarray(Ensemble("ncue", sizes=(20, 14, 9, 6), q=0.03).draw(5)[0])
    whole = gpu_lsv.cluster_batch(stack, 0.9, refine=refine)
    expected = {tau: gpu_lsv.cluster_batch(stack, tau, refine=refine) for tau in (0, 0.1, 0.15, 0.5)}
    monkeypatch.setattr(Bisection, "solve_leaves", None)
    for tau, direct in expected.items():
        assert_array_equal(xp.numpy(whole.cut(tau).labels), xp.numpy(direct.labels))
        assert_allclose(xp.numpy(whole.cut(tau).weights), xp.numpy(direct.weights), atol=1e-7)
        assert whole[3].cut(tau).members == direct[3].members
        assert [split.parent for split in whole.cut(tau)[2].tree] == [split.parent for split in direct[2].tree]
    with pytest.raises(gpu_lsv.InputError, match="smaller tau"):
        whole.cut(0.95)


def test_moves_that_would_break_min_coupling_are_undone(monkeypatch):
    monkeypatch.setattr("gpu_lsv._rules.solution.repair_partition", lambda flow, labels: np.roll(labels, 2, axis=1))
    assert_array_equal(gpu_lsv.cluster(blocks([5, 5], 0.01), min_coupling=0.9, refine=True).labels, labels_of([5, 5]))
