"""Section 2 and Appendix A of the paper, and the guarantees that a result reports from them."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.linalg import norm
from numpy.testing import assert_allclose
from reference import blocks, chains, labels_of, normalised
from scipy.linalg import block_diag

import gpu_lsv
from gpu_lsv import coupling_matrix, dangling_node_fix, laplacian

ROUNDING = 1e-12
NORMS = (np.inf, 2, "fro")
seeds = st.integers(0, 2**32)


@st.composite
def perturbed(draw):
    """A decoupled chain S, another chain T at any distance from it, and the labels of S's classes."""
    sizes = draw(st.lists(st.integers(1, 7), min_size=2, max_size=4))
    S = blocks(sizes, seed=draw(seeds))
    other = normalised(np.random.default_rng(draw(seeds)).random(S.shape) ** draw(st.sampled_from([1, 20])))
    share = 10 ** draw(st.floats(-5, 0))
    return S, (1 - share) * S + share * other, labels_of(sizes)


def sigmas(T):
    return np.linalg.svd(laplacian(T), compute_uv=False)[::-1]


def diagonal_blocks(T, labels):
    return [T[np.ix_(labels == j, labels == j)] for j in range(labels.max() + 1)]


@given(perturbed(), seeds)
def test_nearly_decoupled_bounds_every_coupling_diagonal(pair, seed):
    S, T, labels = pair
    weights = np.random.default_rng(seed).random(len(T)) + 1e-3
    assert coupling_matrix(T, labels, weights).diagonal().min() >= 1 - norm(T - S, np.inf) - ROUNDING
    assert_allclose(coupling_matrix(S, labels, weights), np.eye(labels.max() + 1))


@given(chains())
def test_lemma_norm_of_a_stochastic_matrix(T):
    n = len(T)
    assert norm(T, 2) < np.sqrt(n)
    assert norm(np.eye(n)[[0] * n], 2) == pytest.approx(np.sqrt(n))


@given(perturbed())
def test_lemma_blowing_up_a_difference(pair):
    E = pair[1] - pair[0]
    # The lemma needs rows that sum to 0. The subtraction leaves 1e-16 on them, which is much beside a tiny ε.
    E -= np.diag(E.sum(axis=1))
    epsilon = norm(E, np.inf) / 2
    assert 0 < epsilon <= 1 + ROUNDING
    parts = [np.maximum(sign * E / epsilon, 0) for sign in (1, -1)]
    for part in parts:
        part[:, 0] += 1 - part.sum(axis=1)
        assert part.min() >= -1e-9
    assert_allclose(epsilon * (parts[0] - parts[1]), E, atol=ROUNDING)


@given(perturbed())
def test_lemma_norm_of_a_difference(pair):
    E, n = pair[1] - pair[0], len(pair[0])
    assert norm(E, 2) <= norm(E, np.inf) * np.sqrt(n) + ROUNDING
    extreme = 0.3 * (np.eye(n)[[0] * n] - np.eye(n)[[1] * n])
    # Erratum: the paper says that this attains the bound 2ε√n. It reaches only 1/√2 of it.
    assert norm(extreme, 2) == pytest.approx(2 * 0.3 * np.sqrt(n) / np.sqrt(2))


@given(perturbed())
def test_theorem_nearly_decoupled_has_k_small_singular_values(pair):
    S, T, labels = pair
    assert sigmas(T)[labels.max()] <= norm(T - S, np.inf) * np.sqrt(len(T)) + ROUNDING


@given(perturbed())
def test_theorem_sigma_bounds_the_distance_to_any_decoupled_chain(pair):
    S, T, _ = pair
    assert gpu_lsv.cluster(T, 0).guarantees.distance_lower_bound == pytest.approx(sigmas(T)[1], abs=1e-10)
    assert norm(T - S) >= sigmas(T)[1] - ROUNDING


@given(st.integers(1, 8), st.floats(0.01, 0.49))
def test_example_where_that_bound_is_attained(k, a):
    T = np.kron([[1 - a, a], [a, 1 - a]], np.full((k, k), 1 / k))
    assert_allclose(sigmas(T), [0, 2 * a] + [1] * (2 * k - 2), atol=ROUNDING)
    proved = gpu_lsv.cluster(T, 2 * a).guarantees
    assert (proved.distance_lower_bound, proved.decoupled_distance) == pytest.approx((2 * a, 2 * a))


@given(chains(20))
def test_theorem_one_side_of_each_split_is_well_coupled(T):
    result = gpu_lsv.cluster(T, 0.7)
    for split, bound in zip(result.tree, result.guarantees.split_bounds, strict=True):
        u, node = split.vector, dangling_node_fix(T[np.ix_(split.states, split.states)])
        assert bound == pytest.approx(1 - split.sigma * np.sqrt(np.count_nonzero(u)))
        labels = np.where(u == 0, -1, u < 0)
        assert coupling_matrix(node, labels, np.abs(u)).diagonal().max() >= bound - 1e-7


@given(st.integers(1, 9), st.integers(1, 9), seeds)
def test_lemma_on_the_larger_of_two_sums(first, second, seed):
    z = np.random.default_rng(seed).random(first + second) ** 8
    x, y = np.split(z / norm(z), [first])
    least = 1 / np.sqrt(first + second)
    assert max(x.sum() / np.sqrt(first), y.sum() / np.sqrt(second)) >= least - ROUNDING
    x, y = np.sqrt(first) * least, np.sqrt(second) * least  # One positive entry each attains it.
    assert (x**2 + y**2, x / np.sqrt(first), y / np.sqrt(second)) == pytest.approx((1, least, least))


@given(chains(20))
def test_remark_on_the_perron_values_of_a_split(T):
    assume(len(T) < 3 or np.diff(sigmas(T))[1] > 1e-6)
    result = gpu_lsv.cluster(T, n_clusters=2)
    u, sigma = result.tree[0].vector, result.tree[0].sigma
    v = laplacian(T).T @ u / sigma
    for states, rho, sign in zip(result.clusters, result.guarantees.perron_values, (1, -1), strict=True):
        values, vectors = np.linalg.eig(T[np.ix_(states, states)])
        assert rho == pytest.approx(values.real.max(), abs=1e-7)
        x = np.abs(vectors[:, values.real.argmax()])
        assert rho >= 1 - sigma * (sign * v[states] @ x) / (np.abs(u[states]) @ x) - 1e-6


@given(perturbed())
def test_lemma_and_theorem_on_diagonally_dominant_coupling(pair):
    _, T, labels = pair
    n, m = len(T), labels.max() + 1
    delta = 1 - coupling_matrix(T, labels).diagonal().min() + ROUNDING
    E = T - block_diag(*diagonal_blocks(T, labels))
    assert norm(E) <= min(np.sqrt(delta * n), delta * n)
    assert norm(E, np.inf) <= min(1 + ROUNDING, delta * n)
    E = T - block_diag(*map(dangling_node_fix, diagonal_blocks(T, labels)))
    assert norm(E, np.inf) <= 2 * min(1 + ROUNDING, delta * n)
    assert norm(E) <= min(2 * delta * n, np.sqrt(delta**2 * n**2 + delta * m), np.sqrt(delta * n + delta * m))


@given(chains(12), seeds)
def test_proposition_the_fix_is_the_nearest_chain(S, seed):
    rng = np.random.default_rng(seed)
    A = (S if seed % 2 else normalised(rng.random(S.shape))) * rng.random(S.shape)
    for order in NORMS:
        assert norm(A - dangling_node_fix(A), order) <= norm(A - S, order) + ROUNDING


@given(perturbed(), st.integers(1, 14))
def test_lemma_and_theorem_the_fix_does_not_blow_up_the_error(pair, subset):
    S, T, labels = pair
    chosen = (subset >> labels) & 1 == 1
    assume(chosen.any())
    part = np.ix_(chosen, chosen)
    for order in NORMS:
        assert norm(dangling_node_fix(T[part]) - S[part], order) <= norm(T - S, order) + ROUNDING


@given(chains(), st.data())
def test_remark_the_fix_is_path_independent(T, data):
    outer = data.draw(st.integers(1, len(T)))
    inner = data.draw(st.integers(1, outer))
    twice = dangling_node_fix(dangling_node_fix(T[:outer, :outer])[:inner, :inner])
    assert_allclose(twice, dangling_node_fix(T[:inner, :inner]), atol=ROUNDING)


@pytest.mark.parametrize("n", [4, 7, 20])
def test_appendix_a(n):
    delta, epsilon, x, y = 1e-12, 1e-3, 0.2, 0.5
    T = np.diag([1 - epsilon, 1 - delta] + [1 - x - y] * (n - 2))
    T[0, 1], T[1, 2:], T[2:, 0], T[2:, 1] = epsilon, delta / (n - 2), x, y
    big = (n - 1) * (x**2 + y**2) + 2 * x * y
    values = sigmas(T)
    assert np.isclose(values, x + y).sum() == n - 3
    squares = values[[1, -1]] ** 2
    assert squares.sum() == pytest.approx(big + 2 * epsilon**2, rel=1e-10)
    assert squares.prod() == pytest.approx(epsilon**2 * n * (x + y) ** 2, rel=1e-8)

    result = gpu_lsv.cluster(T, n_clusters=2)
    split = result.tree[0]
    assert split.sigma == pytest.approx(epsilon * (x + y) * np.sqrt(n / big), abs=epsilon**2)
    assert result.members == [[0], list(range(1, n))]
    diagonal = result.coupling().diagonal()
    assert diagonal[1] == pytest.approx(1 - x, abs=10 * epsilon**2)
    assert diagonal[1] < split.bound <= diagonal[0]

    # Erratum: the printed vector lacks the factor ε/det on all entries but the first.
    s2, d2 = split.sigma**2, delta**2 * (n - 1) / (n - 2)
    printed = delta**2 * (x + (n - 1) * y) / (n - 2) + (y - x) * (s2 - d2)
    determinant = (s2 - d2) * (big - s2) + delta**2 * (x + (n - 1) * y) ** 2 / (n - 2)
    assert split.vector[2] / split.vector[0] == pytest.approx(-printed * epsilon / determinant, rel=1e-6)
    assert split.vector[2] / split.vector[0] != pytest.approx(-printed, rel=0.5)


def test_the_decoupled_chain(xp):
    T = blocks([4, 6, 3], coupled=0.02)
    proved = gpu_lsv.cluster(xp.asarray(T), 0.2).guarantees
    parts = diagonal_blocks(T, labels_of([4, 6, 3]))
    expected = block_diag(*map(dangling_node_fix, parts))
    assert_allclose(xp.numpy(proved.decoupled_chain), expected, atol=1e-15)
    assert proved.decoupled_distance == pytest.approx(norm(T - expected))
    assert_allclose(xp.numpy(proved.perron_values), 0.98)
