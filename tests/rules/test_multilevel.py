"""`refine` on a large sparse chain, which seeks the clusters among lumps."""

import json

import families
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.linalg import splu

import gpu_lsv
from gpu_lsv import _progress
from gpu_lsv._kinetics import projection
from gpu_lsv._linalg import laplacian
from gpu_lsv._rules import multilevel
from gpu_lsv.montecarlo import count_errors

pytestmark = pytest.mark.filterwarnings("ignore:States with flow in")


@pytest.fixture(autouse=True)
def small_chains_count_as_large(monkeypatch):
    monkeypatch.setattr(multilevel, "_WHOLE_SIZE", 500)
    monkeypatch.setattr(multilevel, "_LUMPS", 120)
    monkeypatch.setattr(laplacian, "FEW_STATES", 500)
    monkeypatch.setattr(projection, "FEW_STATES", 500)


@pytest.fixture(scope="module")
def cells():
    return families.cells(6000)


def refined(T, **options):
    return gpu_lsv.cluster(T, refine=True, solver="sparse", **options)


@pytest.mark.parametrize("drift", [0.5, 3, 5])
def test_late_cells_are_with_their_fate(drift):
    T, end = families.cells(6000, drift=drift)
    result = refined(T)
    assert result.n_clusters == 3 and result.lumps < 500
    assert count_errors(end[end >= 0], result.labels[end >= 0]) <= 0.01 * np.sum(end >= 0)
    assert_array_equal(result.labels, refined(T, n_clusters=3).labels)


def test_the_memberships_of_deep_wells_are_the_chances_to_reach_them():
    T, end = families.cells(3000, drift=7)
    result = refined(T, n_clusters=3)
    cores = [np.argmax(result.weights * (result.labels == j)) for j in range(3)]
    rest = np.setdiff1d(np.arange(3000), cores)
    chances = splu(sparse.csc_array(sparse.eye_array(2997) - T[rest][:, rest])).solve(T[rest][:, cores].toarray())
    assert result._clusters.is_sealed.all() and sorted(end[cores]) == [0, 1, 2]
    assert_allclose(result.memberships[rest], chances, atol=1e-6)
    assert_array_equal(result.labels[rest], chances.argmax(axis=1))


@pytest.mark.parametrize("drift", [0.5, 5])
def test_the_levels_give_the_figures_of_an_elimination(monkeypatch, drift):
    T = families.cells(1500, drift=drift)[0]

    def figures():
        result = refined(T, n_clusters=3)
        model = result.kinetics()
        return result.memberships, result.weights, model.lifetimes, model.passage_times, model.timescales

    memberships, *relative, timescales = figures()
    monkeypatch.setattr(laplacian, "FEW_STATES", 5000)
    monkeypatch.setattr(laplacian, "_LITTLE_WORK", np.inf)
    exact_memberships, *exact, exact_timescales = figures()
    assert_allclose(memberships, exact_memberships, atol=1e-6)
    assert not np.array_equal(relative[0], exact[0])
    for found, expected in zip(relative, exact, strict=True):
        assert_allclose(found, expected, rtol=1e-6)
    assert_allclose(timescales, exact_timescales, rtol=1e-3)


@pytest.mark.parametrize(("shape", "barriers"), [((3000,), (40,)), ((60, 60), (20, 40)), ((16, 16, 16), (20, 40, 0))])
def test_cold_wells_are_parted_at_their_barriers(shape, barriers):
    energy, well = families.wells(shape, barriers)
    result = refined(families.metropolis(energy), n_clusters=well.max() + 1)
    assert result.lumps and count_errors(well, result.labels) == 0


def test_warm_wells_get_straight_boundaries():
    T, well = families.four_wells(60)
    result = refined(T)
    assert result.lumps and count_errors(well, result.labels) == 0


def test_a_single_deep_state_stays_a_cluster():
    weights = sparse.lil_array(families.mesh(4000))
    for state in (7, 1234, 2500):
        weights[state, state] = 1e7
    result = refined(families.walk(weights), n_clusters=4)
    assert result.lumps and sorted(map(list, result.clusters), key=len)[:3] == [[7], [1234], [2500]]


@pytest.mark.parametrize("seed", range(10))
def test_rare_types_that_leak_a_little_are_kept(seed):
    """In 30 dimensions, about a fifth of the steps leave a type of a few dozen cells."""
    rng, kind = np.random.default_rng(seed), np.repeat(np.arange(6), [4000, 2500, 50, 40, 30, 30])
    points = rng.normal(size=(6, 30))[kind] + rng.normal(size=(len(kind), 30))
    links = pytest.importorskip("sklearn.neighbors").kneighbors_graph(points, 15)
    T = families.walk(links + links.T)
    result = refined(T, n_clusters=6)
    assert result.lumps and result.coupling().trace() >= gpu_lsv.coupling_matrix(T, kind, "stationary").trace() - 1e-9


def test_a_closed_class_stays_closed_among_the_lumps():
    T = families.mesh(3000).tolil()
    for pair in ([0, 1], [2, 3]):
        T[pair, :] = 0
        T[pair, pair[::-1]] = 1
    result = refined(T.tocsr())
    assert result.lumps and [split.sigma for split in result.tree] == [0] and not result.advice


def test_many_closed_classes_need_no_table_of_memberships(monkeypatch):
    monkeypatch.setattr(multilevel, "_LUMPS_A_CLUSTER", 2)
    monkeypatch.setattr(multilevel, "by_membership", None)
    result = refined(families.linked_groups(6300, 30, 4), n_clusters=210)
    assert result.lumps and np.array_equal(result.labels, np.arange(6300) // 30)


def test_a_chosen_tau_lies_in_the_whole_chains_gap():
    T = families.four_wells(60)[0]
    result = refined(T)
    assert result.lumps and result.cut(0.99 * result.tau).n_clusters == result.n_clusters == 4


def test_empty_rows_and_unvisited_states_are_carried_through():
    T, cloud = families.nearest_neighbours(3000, 3, distance=12)
    T = sparse.block_diag([sparse.csr_array((2, 2)), sparse.diags_array(1.0 * (np.arange(3000) >= 5)) @ T], "csr")
    result = refined(T, n_clusters=3)
    assert result.lumps and result.labels[:2].tolist() == [-1, -1] and result.labels[2:].min() == 0
    assert count_errors(cloud[5:], result.labels[7:]) == 0


def test_the_lumped_chain_has_the_whole_ones_flows():
    T = sparse.diags_array(1.0 * (np.arange(2000) % 97 > 0)) @ families.mesh(2000)
    whole = refined(T, n_clusters=1)
    small = multilevel.lumped(whole._chains, 100)
    assert_allclose(small.chain.stack[0], gpu_lsv.coupling_matrix(T, small.lump, "stationary"), atol=1e-9)


@pytest.mark.parametrize(
    ("T", "k"),
    [(families.linked_groups(2000, 2000, 5), 1), (families.sparse_blocks(100, 25), 100), (sparse.eye_array(600), 600)],
    ids=["noise", "as many clusters as lumps", "no moves"],
)
def test_a_chain_that_lumps_would_blur_is_searched_whole(T, k):
    result = refined(T)
    assert (result.lumps, result.n_clusters) == (None, k)


def test_lumps_that_lose_the_slow_functions_are_refused():
    assert multilevel.lumped(refined(families.linked_groups(2000, 2000, 5), tau=0)._chains, 120) is None


def test_a_larger_chain_gets_more_lumps(cells, monkeypatch):
    monkeypatch.setattr(multilevel, "_STATES_A_LUMP", 8)
    assert refined(cells[0]).lumps >= 6000 // 8


def test_many_clusters_get_more_lumps():
    T = families.sparse_blocks(30, 150)
    result = refined(T)
    assert result.lumps >= 20 * 30 and result.candidates[0][0] == 30
    assert_array_equal(result.labels, np.arange(4500) // 150)


def test_a_numeric_tau_leaves_no_cluster_that_it_would_split():
    """Lumps make a diffusion look faster than it is."""
    T = families.queue(3000, 0.3, 0.3)
    sigma = gpu_lsv.cluster(T, n_clusters=2).tree[0].sigma
    result = refined(T, tau=1.1 * sigma)
    assert result.n_clusters > 1 and result.lumps is None


def test_a_numeric_tau_and_its_cut():
    T, block = families.planted(4000, blocks=4)
    result = refined(T, tau=0.1)
    assert result.lumps and result.tau == 0.1 and count_errors(block, result.labels) == 0
    assert_array_equal(result.cut(0.025).labels, refined(T, tau=0.025).labels)
    assert result.cut(0.025).n_clusters > 1


def test_without_refine_or_with_a_bound_the_tree_is_the_whole_chains():
    T = families.planted(2000, blocks=2)[0]
    assert gpu_lsv.cluster(T, 0.1).lumps is None
    assert refined(T, min_coupling=0.9).lumps is None


def test_the_floor_is_kept():
    T = families.roads(4000)[0]
    result = refined(T, n_clusters=6, min_population=0.08)
    assert result.lumps and np.bincount(result.labels, result.weights).min() >= 0.08


def test_nothing_is_claimed_that_only_the_lumps_show():
    T = families.roads(2500, towns=3)[0]
    result = refined(T, n_clusters=3)
    assert f"in {result.lumps} lumps" in str(result)
    assert np.isnan(result.guarantees.split_bounds).all() and len(result.tree) == 2
    whole = gpu_lsv.cluster(T, n_clusters=2).tree[0].sigma
    assert result.guarantees.distance_lower_bound == pytest.approx(whole, rel=1e-6)
    assert result.tree[0].sigma != pytest.approx(whole, rel=1e-2)


def test_the_tree_is_of_the_states(cells):
    root, child = refined(cells[0]).tree
    assert_array_equal(np.sort(np.concatenate(root.sides)), np.arange(6000))
    assert any(np.array_equal(child.states, side) for side in root.sides)
    assert np.linalg.norm(child.vector) == pytest.approx(1)


def test_the_command_writes_the_lumps(cells, command, tmp_path):
    sparse.save_npz(tmp_path / "cells.npz", cells[0])
    record = json.loads(command("cluster", tmp_path / "cells.npz", "--refine", "--format", "json").out)
    assert record["lumps"] < 500 and [split["bound"] for split in record["splits"]] == [None, None]


def test_every_cycle_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(_progress, "_interval", lambda: 0)
    T = families.cells(1500, drift=0.5)[0]
    for progress in (True, False):
        result = refined(T, n_clusters=3, progress=progress)
        for work in (lambda: None, lambda r=result: r.memberships, lambda r=result: r.kinetics().passage_times):
            work()
            assert ("multilevel cycle 3" in capsys.readouterr().err) == progress
        gpu_lsv.committors(T, [[0], [1]], progress=progress)
        assert ("multilevel cycle 3" in capsys.readouterr().err) == progress
