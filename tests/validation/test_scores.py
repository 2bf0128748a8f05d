import numpy as np
import pytest
import textbook
from numpy.testing import assert_allclose, assert_array_equal
from reference import blocks

import gpu_lsv
from gpu_lsv import InputError
from gpu_lsv.datasets import _landscapes

WELLS = _landscapes.metropolis(2.5 * (np.linspace(-1.4, 1.4, 14) ** 2 - 1) ** 2).toarray()


def counted(run, lag=1, k=2):
    return gpu_lsv.cluster(gpu_lsv.from_trajectories(run, lag=lag), n_clusters=k, refine=True)


def walk(seed, length=60_000):
    return textbook.walk(WELLS, length, np.random.default_rng(seed), start=2)


@pytest.mark.parametrize(("seed", "lag"), [(0, 1), (1, 1), (2, 10), (3, 40)])
def test_a_markov_chain_passes_on_its_own_runs_and_on_others(seed, lag):
    result = counted(walk(seed), lag)
    for run in (walk(seed), walk(seed + 10)):
        test = result.chapman_kolmogorov(run)
        assert test.passes
        assert repr(test).startswith("The test passes")


@pytest.mark.parametrize("seed", [0, 1])
def test_noisy_states_fail_at_a_short_lag_and_pass_at_a_long_one(seed):
    hidden = walk(seed)
    seen = np.clip(np.round(hidden + np.random.default_rng(seed).normal(0, 1.5, len(hidden))), 0, 13).astype(int)
    short, long = (counted(seen, lag).chapman_kolmogorov(seen) for lag in (1, 100))
    assert (short.passes, long.passes) == (False, True)
    assert "longer lag" in short.verdict


def test_the_entries_are_those_of_the_powers_and_of_the_counts():
    run = walk(0, 20_000)
    chain, result = gpu_lsv.from_trajectories(run, lag=3), counted(run, lag=3)
    test, members = result.chapman_kolmogorov(run, multiples=2), np.eye(2)[result.labels]
    start, end = members[run[:-6]], members[run[6:]]
    T = chain.matrix.toarray() if hasattr(chain.matrix, "toarray") else chain.matrix
    assert_array_equal(test.lags, [3, 6])
    assert_allclose(test.observed[1], start.T @ end / start.sum(axis=0)[:, None])
    assert_allclose(test.predicted[1], start.T @ (T @ T @ members)[run[:-6]] / start.sum(axis=0)[:, None])


def test_a_test_on_few_crossings_says_that_it_is_weak():
    run = [0, 1] * 300 + [2, 3] * 300 + [0, 1] * 300
    assert "too few crossings" in counted(run).chapman_kolmogorov(run).verdict


def test_runs_of_one_lag_cannot_test_anything():
    with pytest.raises(InputError, match="2 apart"):
        counted(walk(0, 5000)).chapman_kolmogorov([[2, 3], [3, 4]])


def test_the_score_is_the_sum_of_the_squared_singular_values(xp):
    T = blocks([3, 2, 4], coupled=0.05)
    run, result = textbook.walk(T, 3000, np.random.default_rng(0)), gpu_lsv.cluster(xp.asarray(T), n_clusters=3)
    frames = np.eye(3)[xp.numpy(result.labels)[run]]
    C = frames[:-1].T @ frames[1:]
    whitened = C / np.sqrt(np.outer(C.sum(axis=1), C.sum(axis=0)))
    assert result.score(run) == pytest.approx(np.sum(np.linalg.svd(whitened, compute_uv=False) ** 2))


def test_the_score_counts_at_the_lag_and_never_across_a_gap():
    result = counted(list(("aabb" * 5 + "ccdd" * 5) * 3), lag=2)
    assert result.score(["a", "c", "b", "d"]) == 2
    assert result.score([["a", "a", "b", None, None, "c", "c", "d"]]) == 2
    assert result.score(["a", "a", "b", "?", "?", "c", "c", "d"], missing="?") == 2
    assert result.score(list("abab")) == 1


def test_runs_in_other_states_are_refused():
    with pytest.raises(InputError):
        counted(list("abababcdcdcdab")).score([0, 1, 2, 3])


@pytest.mark.parametrize("method", ["score", "chapman_kolmogorov", "uncertainty"])
def test_communities_and_rates_have_no_runs(method):
    T = blocks([3, 3], coupled=0.01)
    for result in (gpu_lsv.communities(T), gpu_lsv.cluster(gpu_lsv.from_rates(T - np.eye(6)), n_clusters=2)):
        with pytest.raises(InputError):
            getattr(result, method)([0, 1, 2, 3, 4, 5] * 9)


def test_a_chain_that_cannot_cross_fails_on_runs_that_do():
    result = counted([[0, 1, 1] * 50, [2, 3, 3] * 50])
    assert "runs that leave that cluster" in result.chapman_kolmogorov([0, 1, 1] * 50 + [2, 3, 3] * 50).verdict
    assert "too few crossings" in result.chapman_kolmogorov([0, 1, 1] * 50).verdict


def test_a_failure_names_a_lag_that_was_not_given():
    result = gpu_lsv.cluster(np.linalg.matrix_power(WELLS, 10), n_clusters=2, refine=True)
    assert "step=lag" in result.chapman_kolmogorov(walk(0)).verdict
