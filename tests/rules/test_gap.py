"""The number of clusters depends neither on the time step nor on how the chain is stored."""

import families
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import blocks, labels_of, normalised
from scipy import sparse
from scipy.linalg import expm

import gpu_lsv
from gpu_lsv._solvers.spectrum import subspace, values
from gpu_lsv.montecarlo import count_errors

SLOWED = {
    "lazy": lambda T: families.lazier(T, 0.9),
    "very lazy": lambda T: families.lazier(T, 1 - 1e-9),
    "short lag": lambda T: expm(0.05 * (T - np.eye(len(T)))),
}


@pytest.mark.parametrize("slowed", SLOWED.values(), ids=SLOWED)
@pytest.mark.parametrize("refine", [False, True])
def test_a_slowed_chain_has_the_same_clusters(slowed, refine):
    for T in np.asarray(gpu_lsv.datasets.load("courtois")), blocks([20, 14, 9], 0.02), blocks([2, 2], 0.01):
        expected, result = gpu_lsv.cluster(T, refine=refine), gpu_lsv.cluster(slowed(T), refine=refine)
        assert result.members == expected.members
        assert 1 < result.n_clusters < len(T)


@pytest.mark.parametrize("slowed", SLOWED.values(), ids=SLOWED)
@pytest.mark.parametrize("n", [5, 12, 60])
def test_slowed_noise_is_one_cluster(slowed, n):
    assert gpu_lsv.cluster(slowed(normalised(np.random.default_rng(0).random((n, n))))).n_clusters == 1


@pytest.mark.parametrize("n", [2, 3, 4])
def test_the_states_of_a_tiny_slow_chain_are_its_clusters(n):
    assert gpu_lsv.cluster(families.lazier(np.full((n, n), 1 / n), 0.98)).n_clusters == n


def test_two_levels_of_structure_give_the_finer_in_any_storage():
    groups = families.linked_groups
    T = 0.99 * groups(1040, 26, 8) + 0.0099 * groups(1040, 260, 2, 1) + 0.0001 * groups(1040, 1040, 1, 2)
    assert gpu_lsv.cluster(T).n_clusters == gpu_lsv.cluster(T.toarray()).n_clusters == 40


def ring_of_cliques(count, size):
    """Its singular values come in equal pairs."""
    ring = sparse.csr_array(np.roll(np.eye(count), 1, axis=1))
    return families.walk(
        sparse.kron(sparse.eye_array(count), np.ones((size, size)))
        + 0.01 * sparse.kron(ring + ring.T, sparse.eye_array(size))
    )


LARGE = {
    "few blocks": (lambda: families.sparse_blocks(4, 150), 4),
    "many blocks": (lambda: families.sparse_blocks(60, 12), 60),
    "many classes": (lambda: families.linked_groups(600, 10, 8), 60),
    "repeated values": (lambda: ring_of_cliques(30, 20), 30),
    "very weak links": (lambda: families.sparse_blocks(5, 120, 1e-12), 5),
    "lazy blocks": (lambda: families.lazier(families.sparse_blocks(4, 150), 0.9999), 4),
    "cold wells": (lambda: families.metropolis(families.wells((26, 25), (20, 25), (1, 0.5))[0]), 4),
    "noise": (lambda: families.linked_groups(600, 600, 8), 1),
}


@pytest.mark.parametrize(("make", "k"), LARGE.values(), ids=LARGE)
@pytest.mark.parametrize("dense", [False, True])
def test_the_search_of_a_large_chain_finds_the_gap_of_the_whole_spectrum(monkeypatch, make, k, dense):
    T = make()
    whole = gpu_lsv.cluster(T, refine=True)
    monkeypatch.setattr("gpu_lsv._rules.gap.WHOLE_SIZE", 100)
    partial = gpu_lsv.cluster(T.toarray() if dense else T, refine=True, solver="krylov" if dense else "sparse")
    assert partial.n_clusters == whole.n_clusters == k
    if k > 1:
        assert partial.candidates[0][0] == k
        assert partial.tau == pytest.approx(whole.tau, rel=0.05)


def test_tau_does_not_rise_into_the_bulk_for_clusters_that_symmetry_left_out():
    result = gpu_lsv.cluster(ring_of_cliques(30, 20))
    assert result.unclustered
    assert {len(states) for states in result.clusters} == {20}


def test_clusters_too_many_to_count_by_the_filter_are_counted_by_the_tree(monkeypatch):
    monkeypatch.setattr("gpu_lsv._rules.gap.WHOLE_SIZE", 100)
    monkeypatch.setattr(subspace, "_MOST_VECTORS", 20)
    result = gpu_lsv.cluster(families.sparse_blocks(60, 12), refine=True, solver="sparse")
    assert count_errors(labels_of([12] * 60), result.labels) == 0
    assert result.candidates[0][0] == 60


def test_the_small_values_of_a_slow_large_chain(monkeypatch):
    T = families.four_wells(30)[0]
    chain = gpu_lsv.cluster(T, 0, solver="sparse")._solution.chains
    monkeypatch.setattr(values, "WHOLE_SIZE", 800)
    expected = np.linalg.svd(np.eye(900) - T.toarray(), compute_uv=False)[-2:-12:-1]
    assert_allclose(values.smallest_values(chain, 10), expected, rtol=0.01)


def test_candidates_are_listed_clearest_first_also_for_one_cluster():
    result = gpu_lsv.cluster(gpu_lsv.datasets.load("deep_south"))
    numbers, clarities = zip(*result.candidates, strict=True)
    assert (result.n_clusters, numbers[0], len(numbers)) == (1, 2, 5)
    assert clarities == tuple(sorted(clarities, reverse=True))
    assert clarities[0] == result.gap_clarity
    assert gpu_lsv.cluster(blocks([3, 3], 0.01), 0.1).candidates == result.cut(0).candidates == ()


def test_the_heading_names_a_gap_only_if_it_was_the_reason(monkeypatch):
    monkeypatch.setattr("gpu_lsv._rules.gap.CLEAR", np.inf)
    monkeypatch.setattr("gpu_lsv._results.wording.CLEAR", np.inf)
    result = gpu_lsv.cluster(blocks([5, 5, 5]))
    assert result.n_clusters == 3
    assert "chosen from a gap" not in repr(result)


@pytest.mark.slow
def test_a_clear_gap_below_a_crowd_of_uncounted_values():
    result = gpu_lsv.cluster(families.spins(12, 3.5), refine=True)
    assert result.candidates[0][0] == 2
    assert result.gap_clarity > 1


EQUAL_WELLS = {
    "six cold": ((900,), (6,), 40),
    "ten cold": ((900,), (10,), 31),
    "thirty warm": ((900,), (30,), 8),
    "a row in a plane": ((42, 14), (6, 1), 5),
}


@pytest.mark.parametrize(("shape", "counts", "barrier"), EQUAL_WELLS.values(), ids=EQUAL_WELLS)
@pytest.mark.parametrize("whole_size", [2000, 100])
def test_the_equal_rates_within_many_wells_are_no_clusters(monkeypatch, shape, counts, barrier, whole_size):
    monkeypatch.setattr("gpu_lsv._rules.gap.WHOLE_SIZE", whole_size)
    energy, well = families.equal_wells(shape, counts, barrier)
    result = gpu_lsv.cluster(families.metropolis(energy), refine=True, solver="sparse")
    assert result.n_clusters == result.candidates[0][0] == np.prod(counts)
    is_low = energy.ravel() < energy.min() + barrier / 2
    assert count_errors(well[is_low], result.labels[is_low]) == 0


def test_a_band_that_the_search_saw_only_in_part_is_no_bulk(monkeypatch):
    monkeypatch.setattr("gpu_lsv._rules.gap.WHOLE_SIZE", 100)
    monkeypatch.setattr(subspace, "_FIRST_WIDTHS", (32, 32))
    T = families.metropolis(families.equal_wells((1600,), (8,), 31)[0])
    assert gpu_lsv.cluster(T, refine=True).n_clusters == 8


def test_the_equal_rates_of_single_spins_are_no_clusters():
    assert gpu_lsv.cluster(families.spins(10, 3.5)).n_clusters == 2


def test_one_round_well_is_one_cluster():
    assert gpu_lsv.cluster(families.metropolis(families.equal_wells((30, 31), (1, 1), 40)[0])).n_clusters == 1


def test_a_narrow_gap_before_the_bulk_of_a_thin_graph_counts():
    edges = families.planted_graph(800, 20, edges_a_node=3, mixing=0.15)[0]
    assert gpu_lsv.cluster(families.walk(edges + edges.T), refine=True).n_clusters == 20


def test_a_narrow_gap_counts_after_a_wide_one_if_a_bulk_follows():
    groups = families.linked_groups
    T = 0.8 * groups(600, 100, 4) + 0.2 * groups(600, 300, 2, 1) + 1e-8 * groups(600, 600, 1, 2)
    assert gpu_lsv.cluster(families.walk(T), refine=True).n_clusters == 6


def test_a_modest_fine_gap_points_to_the_clear_coarse_one():
    result = gpu_lsv.cluster(families.nearest_neighbours(1500, 6, dimensions=2, distance=12)[0])
    assert result.n_clusters == 6
    assert any("n_clusters=2" in sentence for sentence in result.advice)


def test_a_chain_too_lazy_for_its_diagonal_to_show_it():
    T = blocks([20, 14, 9], 0.02)
    assert gpu_lsv.cluster(np.eye(43) + 1e-20 * T, refine=True).members == gpu_lsv.cluster(T, refine=True).members
