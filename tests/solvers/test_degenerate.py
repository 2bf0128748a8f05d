"""The conventions of docs/algorithm.md, for every solver."""

import inspect
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import blocks, cycle, labels_of, normalised, stationary
from scipy.linalg import block_diag

import gpu_lsv
from gpu_lsv._core.signs import split_weights


@pytest.fixture
def run(xp, solver):
    def cluster(T, tau=None, **options):
        result = gpu_lsv.cluster(xp.asarray(np.array(T, float)), tau, solver=solver, **options)
        assert np.isfinite(xp.numpy(result.coupling())).all()
        return xp.numpy(result.labels), xp.numpy(result.weights), result

    return cluster


@pytest.mark.parametrize(
    ("T", "tau", "expected"),
    [
        ([[1]], 0.5, [0]),
        ([[1]], "auto", [0]),
        ([[0.95, 0.05], [0.05, 0.95]], 0.1, [0, 1]),  # σ = τ
        ([[0.95, 0.05], [0.05, 0.95]], 0.099, [0, 0]),
        (np.eye(5), 0, [0, 1, 2, 3, 4]),
        (np.eye(5), "auto", [0, 1, 2, 3, 4]),
        (cycle(2), 1.9, [0, 0]),
        (cycle(2), 2, [0, 1]),
        (cycle(6), 0.5, [0] * 6),
        ([[1, 0, 0], [0, 1, 0], [0.5, 0.5, 0]], 0.1, [0, 1, -1]),  # an inessential state
        ([[0.99, 0.01], [0, 1]], 0.1, [0, 1]),  # u has one sign
        ([[0.99, 0.01, 0], [0.5, 0, 0.5], [0, 0.01, 0.99]], 0.1, [0, -1, 1]),  # u = 0 by symmetry
        (block_diag(1, 1, cycle(2)), "auto", [0, 1, 2, 2]),
    ],
)
def test_small_chains(run, T, tau, expected):
    assert_array_equal(run(T, tau)[0], expected)


def test_decoupled_chains_give_their_classes(run):
    sizes = [1, 30, 2, 41, 7]
    order = np.random.default_rng(0).permutation(sum(sizes))
    T = blocks(sizes)[np.ix_(order, order)]
    labels, weights, result = run(T, 0)
    assert gpu_lsv.montecarlo.count_errors(labels_of(sizes)[order], labels) == 0
    assert [split.sigma for split in result.tree] == [0] * 4
    for states in result.members:
        assert_allclose(normalised(weights[states]), stationary(T[np.ix_(states, states)]), rtol=1e-10)


def test_a_class_keeps_its_rarest_states(run):
    drift = normalised(np.eye(40, k=1) * 1e-3 + np.eye(40, k=-1) + np.eye(40))
    labels, weights, _ = run(block_diag(drift, drift), 0)
    assert_array_equal(labels, labels_of([40, 40]))
    assert weights[21] / weights[20] == pytest.approx(1e-3, rel=1e-9)


@pytest.mark.parametrize("power", [2, 4, 5, 6, 7, 8, 10, 12, 14, 15, 16, 18])
def test_two_blocks_at_any_strength(run, power):
    T = blocks([30, 22], coupled=10.0**-power)
    labels, weights, result = run(T, 0.1)
    assert_array_equal(labels, labels_of([30, 22]))
    # σ is linear in the coupling, so a mild one tells what it should be.
    mild = np.linalg.svd(np.eye(52) - blocks([30, 22], coupled=1e-7), compute_uv=False)[-2]
    assert result.tree[0].sigma == pytest.approx(mild * 10.0 ** (7 - power), rel=max(1e-6, 10.0**-power), abs=0)
    assert_allclose(normalised(weights[:30]), stationary(normalised(T[:30, :30])), rtol=max(1e-8, 10.0 ** (1 - power)))
    assert run(T, 0)[2].n_clusters == 1


def test_a_barrier_made_of_ordinary_steps(run):
    energy = 60 * (np.linspace(-1.2, 1.2, 50) ** 2 - 1) ** 2
    moves = (np.eye(50, k=1) + np.eye(50, k=-1)) * np.minimum(1, np.exp(energy[:, None] - energy)) / 2
    T = moves + np.diag(1 - moves.sum(axis=1))
    labels, _, result = run(T, 1e-6)
    assert 0 < result.tree[0].sigma < 1e-24
    assert_array_equal(labels, labels_of([25, 25]))
    assert_array_equal(run(T, 1e-6, refine=True)[0], labels_of([25, 25]))


@pytest.mark.parametrize(
    "T",
    [
        np.kron(0.9 * np.eye(3) + 0.1 / 3, np.full((12, 12), 1 / 12)),
        np.kron(0.9 * np.eye(4) + 0.1 / 4, normalised(np.eye(9) + cycle(9) + 1)),
        (cycle(37) + cycle(37).T) / 2,
        cycle(31),
    ],
)
def test_a_repeated_sigma_has_one_answer(run, T):
    expected = gpu_lsv.cluster(T, 0.21, solver="svd")
    labels, weights, _ = run(T, 0.21)
    assert expected.n_clusters > 1
    assert_array_equal(labels, expected.labels)
    assert_allclose(weights, expected.weights, atol=1e-7)


def test_a_tree_deeper_than_the_recursion_limit(solver):
    n = 130
    # Each state is left a little more readily than the last, for any other, so each split peels off one.
    rates = 1e-4 * 1.06 ** np.arange(n)
    T = np.diag(1 - rates) + np.outer(rates, np.full(n, 1 / n))
    gpu_lsv.cluster(T[:1, :1] ** 0, 1).tree  # noqa: B018 (imports need more frames than the run)
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(len(inspect.stack()) + 70)
    try:
        result = gpu_lsv.cluster(T, 1, solver=solver)
        depth, text = max(split.depth for split in result.tree), repr(result)
    finally:
        sys.setrecursionlimit(limit)
    assert depth > 100
    assert text.startswith("130 clusters")


def test_states_never_visited_do_not_disturb_the_rest(run):
    T, kept = blocks([6, 5], coupled=0.02), np.r_[1:7, 9:14]
    padded = np.zeros((15, 15))
    padded[np.ix_(kept, kept)] = T
    for options in ({"tau": 0.2}, {"refine": True}, {"n_clusters": 2, "refine": True}, {"min_coupling": 0.9}):
        (labels, weights, result), expected = run(padded, **options), run(T, **options)
        assert result.unclustered == [0, 7, 8, 14]
        assert_array_equal(labels[kept], expected[0])
        assert_allclose(weights[kept], expected[1], atol=1e-7)


def test_a_dangling_state_is_fixed_and_named(run):
    T = blocks([6, 5], coupled=0.02)
    T[3] = 1 / 11
    expected = run(T, 0.3)
    T[3] = 0
    with pytest.warns(gpu_lsv.ChainWarning, match="dangling node fix.*: 3\\."):
        labels, weights, _ = run(T, 0.3)
    assert_array_equal(labels, expected[0])
    assert_allclose(weights, expected[1], atol=1e-12)


def test_a_side_of_zeros_is_weighted_evenly():
    assert split_weights(np.array([0.6, 0, 0, 0.8]), np.array([0, 1, -1, 0])).tolist() == [0.6, 1, 0, 0.8]
