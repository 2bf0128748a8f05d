"""Chains whose σ is tiny, or very near the next."""

import families
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import plain

import gpu_lsv
from gpu_lsv._linalg import laplacian
from gpu_lsv._solvers.dense import krylov
from gpu_lsv._solvers.sparse import solver as sparse_solver
from gpu_lsv.montecarlo import count_errors


@pytest.mark.parametrize("shape", [(2001,), pytest.param((20_000,), marks=pytest.mark.slow), (48, 46), (14, 14, 12)])
@pytest.mark.parametrize("barrier", [20, 40])
def test_cold_wells_are_parted_at_their_barriers(shape, barrier):
    energy, well = families.wells(shape, (barrier, 22, 0), (1, 0.5, 0))
    result = gpu_lsv.cluster(families.metropolis(energy), refine=True)
    # The tilt moves the top of a barrier by under 1 % of the grid.
    assert result.n_clusters == well.max() + 1
    assert count_errors(well, result.labels) <= 0.01 * len(well)


def test_sparse_and_dense_agree_on_a_sigma_of_1e_20():
    T = families.metropolis(families.wells((700,), (40,), (1,))[0])
    ours, dense = (gpu_lsv.cluster(T, n_clusters=2, solver=solver) for solver in ("sparse", "svd"))
    assert dense.tree[0].sigma < 1e-20
    assert ours.tree[0].sigma == pytest.approx(dense.tree[0].sigma, rel=1e-9, abs=0)
    assert_allclose(ours.tree[0].vector, dense.tree[0].vector, rtol=1e-6)


@pytest.mark.parametrize("coupling", [1e-4, 1e-6, 1e-8])
def test_a_few_ordinary_arcs_between_blocks_that_cannot_be_eliminated(monkeypatch, coupling):
    """No arc is weak, since the way between the blocks leads through a few unlikely states."""
    monkeypatch.setattr(laplacian, "plan_for", lambda arcs: None)
    monkeypatch.setattr(sparse_solver, "_RESCUE_SIZE", 0)
    weights = np.pad(families.linked_groups(600, 300, 6).toarray(), (0, 5))
    path, step = [0, *range(600, 605), 599], (100 * coupling) ** (1 / 3)
    for j, height in enumerate([1, 2, 3, 3, 2, 1]):
        weights[path[j], path[j + 1]] = weights[path[j + 1], path[j]] = step**height
    T = gpu_lsv.from_counts(weights)
    ours, dense = (gpu_lsv.cluster(T, n_clusters=2, solver=solver) for solver in ("sparse", "svd"))
    assert ours.tree[0].sigma == pytest.approx(dense.tree[0].sigma, rel=1e-5)
    assert_array_equal(ours.labels[:600], dense.labels[:600])


def test_a_nearest_neighbour_graph_that_cannot_be_eliminated(monkeypatch):
    monkeypatch.setattr(laplacian, "plan_for", lambda arcs: None)
    T, cloud = families.nearest_neighbours(2500, 5, distance=9)
    assert count_errors(cloud, gpu_lsv.cluster(T, n_clusters=5, refine=True).labels) <= 0.01 * len(cloud)


@pytest.mark.parametrize("make", [lambda: families.dense_blocks([90] * 4, 0.001), lambda: families.dense_torus(18)])
def test_close_and_tiny_sigmas_need_no_full_diagonalisation(xp, monkeypatch, make):
    T = make()
    expected = gpu_lsv.cluster(T, 0.01, solver="svd")
    monkeypatch.setattr(krylov, "SVD_METHODS", [lambda stack, _: pytest.fail(f"{stack.nodes.size} went to the SVD")])
    result = gpu_lsv.cluster(xp.asarray(T), 0.01)
    assert_array_equal(xp.numpy(result.labels), expected.labels)
    assert_allclose(xp.numpy(result.weights), expected.weights, rtol=0, atol=1e-7)


def test_equal_blocks_give_the_plain_recursions_answer():
    T = families.dense_blocks([150] * 4, 0.01)
    labels, weights, _ = plain(T, 0.1)
    result = gpu_lsv.cluster(T, 0.1)
    assert_array_equal(result.labels, labels)
    assert_allclose(result.weights, weights, rtol=0, atol=1e-7)


def test_a_finished_leaf_is_examined_only_a_few_times(monkeypatch):
    solved, solve = [], sparse_solver.SparseSolver.__call__

    def counted(self, chains, nodes, limit):
        solved.append(len(nodes))
        return solve(self, chains, nodes, limit)

    monkeypatch.setattr(sparse_solver.SparseSolver, "__call__", counted)
    assert gpu_lsv.cluster(families.sparse_blocks(60, 12), n_clusters=60, solver="sparse").n_clusters == 60
    assert sum(solved) < 4 * 60


@pytest.mark.parametrize("leak", [1e-156, 1e-200])
def test_a_leak_far_below_rounding_only_scales_the_small_entries(leak, solver):
    """For a few of these chains the SVD gives two values that differ by less than 1e-154, whose turn overflowed."""

    def vector(back, leak):
        T = [[0.5, 0.45, 0.05, 0], [back, 1 - back, 0, 0], [1, 0, 0, 0], [0, leak, 0, 1]]
        return gpu_lsv.cluster(T, 0.01, solver=solver).tree[0].vector[:3] / leak

    for back in np.arange(1, 40) / 40:
        assert_allclose(vector(back, leak), vector(back, 1e-20), rtol=1e-9)
