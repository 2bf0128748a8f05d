"""The textbook systems, with random grids, temperatures and lags."""

import os

import numpy as np
import pytest
import textbook
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import gpu_lsv
from gpu_lsv.datasets import _landscapes

SYSTEMS = list(textbook.systems(100 if os.environ.get("GPU_LSV_LONG_TESTS") else 10))
each_system = pytest.mark.parametrize("system", SYSTEMS, ids=lambda system: system.name)


def walk_on(energy, lag=1):
    return np.linalg.matrix_power(_landscapes.metropolis(energy).toarray(), lag)


@each_system
def test_auto_gives_a_candidates_partition_and_cuts_no_deep_well(system):
    result = gpu_lsv.cluster(system.T, refine=True)
    assert not system.cuts_a_deep_well(result.labels)
    assert result.n_clusters == 1 or result.n_clusters in dict(result.candidates)
    assert_array_equal(result.labels, gpu_lsv.cluster(system.T, n_clusters=result.n_clusters, refine=True).labels)


def test_the_check_for_a_cut_well_can_fail():
    system = textbook.System("prinz", _landscapes.prinz(beta=3), lag=1)
    assert system.cuts_a_deep_well(np.arange(100) // 12)


@each_system
def test_the_model_has_the_chains_times_or_a_note(system):
    model = gpu_lsv.cluster(system.T, n_clusters=system.k, refine=True).kinetics()
    assert_allclose(model.timescales, system.timescales[: system.k - 1], rtol=0.005)
    is_kept = textbook.relaxation_times(model.matrix)[0] == pytest.approx(system.timescales[0], rel=0.1)
    assert is_kept or "does not keep" in model.notes[0]
    assert model.matrix.min() >= 0
    assert_allclose(model.populations @ model.matrix, model.populations, rtol=1e-12)


@each_system
@pytest.mark.filterwarnings("ignore:::deeptime")
def test_the_objective_is_at_least_that_of_pcca(system):
    theirs = pytest.importorskip("deeptime.markov").pcca(system.T, system.k, system.pi).assignments
    ours = gpu_lsv.cluster(system.T, n_clusters=system.k, refine=True).labels
    assert system.objective(ours) >= system.objective(theirs) - 1e-12


@pytest.mark.parametrize(("name", "k"), [("triple_well", 3), ("muller_brown", 2), ("prinz", 4)])
def test_the_data_sets_are_plain(name, k):
    result = gpu_lsv.cluster(gpu_lsv.datasets.load(name), refine=True)
    assert (result.n_clusters, result.advice, result.kinetics().notes) == (k, (), ())


@pytest.mark.parametrize("side", [15, 20, 23, 24])
@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_the_shallow_well_of_the_triple_well_is_one_cluster(side, form):
    energy = _landscapes.triple_well((side, side))
    result = gpu_lsv.cluster(form(walk_on(energy)), refine=True, solver="auto" if form is np.array else "sparse")
    floor = result.labels.reshape(side, side)[side // 2 - 1 : side // 2 + 1, int(0.77 * side)]
    populations = result.kinetics().populations
    assert floor.tolist() == [populations.argmin()] * 2
    # The potential is symmetric, so the two deep wells are too.
    assert_allclose(np.sort(populations)[1:], (1 - populations.min()) / 2, rtol=0.005)


@pytest.mark.parametrize("beta", [1, 2])
def test_the_lag_does_not_change_the_number_of_prinzs_wells(beta):
    stack = [walk_on(_landscapes.prinz(beta=beta), lag) for lag in (1, 5, 20, 30, 40, 50, 60, 80, 100, 200)]
    assert gpu_lsv.cluster_batch(stack, refine=True).n_clusters.tolist() == [4] * 10


def test_each_chain_of_a_batch_gets_its_own_number_and_its_own_partition():
    stack = [walk_on(potential((16, 16))) for potential in (_landscapes.triple_well, _landscapes.muller_brown)]
    batch = gpu_lsv.cluster_batch([*stack, np.full((256, 256), 1 / 256)], refine=True)
    assert batch.n_clusters.tolist() == [3, 2, 1]
    assert_array_equal(batch.labels[:2], [gpu_lsv.cluster(T, refine=True).labels for T in stack])


def test_a_result_from_a_gap_is_cut_as_a_run_with_that_tau_would_be():
    T = walk_on(_landscapes.triple_well((24, 24)))
    result = gpu_lsv.cluster(T, refine=True)
    direct = gpu_lsv.cluster(T, result.tau, refine=True)
    assert direct.n_clusters > result.n_clusters
    assert_array_equal(result.cut(result.tau).labels, direct.labels)


@pytest.mark.parametrize("beta", [0.8, 1, 2])
def test_the_matrix_of_a_row_of_wells_keeps_the_slowest_time(beta):
    T = walk_on(_landscapes.prinz(beta=beta))
    model = gpu_lsv.cluster(T, n_clusters=4, refine=True).kinetics()
    assert textbook.relaxation_times(model.matrix)[0] == pytest.approx(textbook.relaxation_times(T)[0], rel=0.05)
    assert model.notes == ()


@pytest.mark.parametrize("seed", range(8))
def test_a_driven_ring_has_its_own_times_and_says_how_far_the_matrix_is_off(seed):
    rng = np.random.default_rng(seed)
    k = int(rng.integers(3, 7))
    T = textbook.driven_ring(k, force=rng.uniform(0, 1), barrier=rng.uniform(3, 6))
    model = gpu_lsv.cluster(T, n_clusters=k, refine=True).kinetics()
    own, of_matrix = textbook.relaxation_times(T)[: k - 1], textbook.relaxation_times(model.matrix)
    assert_allclose(model.timescales, own, rtol=0.005)
    assert_allclose(model.populations @ model.matrix, model.populations, rtol=1e-12)
    if (error := abs(of_matrix[0] / own[0] - 1)) > 0.1:
        assert f"{100 * error:.0f} % too" in model.notes[0]


def test_a_strong_drive_and_a_cut_through_a_well_get_a_note():
    ring = gpu_lsv.cluster(textbook.driven_ring(4, 1.0), n_clusters=4, refine=True)
    well = gpu_lsv.cluster(walk_on(8 * np.linspace(-1, 1, 60) ** 2), n_clusters=2, refine=True)
    assert "too long" in ring.kinetics().notes[0]
    assert "too short" in well.kinetics().notes[0]


def square_root_rates(energy):
    steps = np.diff(energy)
    rates = np.diag(np.exp(-steps / 2), 1) + np.diag(np.exp(steps / 2), -1)
    return gpu_lsv.from_rates(rates - np.diag(rates.sum(axis=1)))


@pytest.mark.parametrize(("reach", "n"), [(2, 20), (2.5, 30), (2.8, 50)])
@pytest.mark.parametrize("solver", ["krylov", "sparse"])
def test_steep_walls_do_not_shatter_a_double_well(reach, n, solver):
    x = np.linspace(-reach, reach, n)
    result = gpu_lsv.cluster(square_root_rates(5 * (x**2 - 1) ** 2), refine=True, solver=solver)
    assert_array_equal(result.labels, x > 0)
    assert result.advice == ()


def test_fast_states_with_weight_are_no_walls():
    rates = np.full((10, 10), 1e-6)
    rates[6:, 6:] = 1
    result = gpu_lsv.cluster(gpu_lsv.from_rates(rates - np.diag(rates.sum(axis=1))), refine=True)
    assert_array_equal(result.labels, [0, 1, 2, 3, 4, 5, 6, 6, 6, 6])


def test_a_dense_chain_that_barely_moves_is_sent_to_the_sparse_solver():
    x = np.linspace(-3.4, 3.4, 50)
    chain = square_root_rates(5 * (x**2 - 1) ** 2)
    assert "solver='sparse'" in gpu_lsv.cluster(chain, refine=True).advice[0]
    result = gpu_lsv.cluster(chain, refine=True, solver="sparse")
    assert_array_equal(result.labels, x > 0)
    assert result.advice == ()


def test_steps_straight_back_over_a_barrier_are_no_round_trips():
    """The boundary is crossed far more often than the barrier is."""
    T = walk_on(5 * (np.linspace(-1.3, 1.3, 30) ** 2 - 1) ** 2)
    run = textbook.walk(T, 60_000, np.random.default_rng(0), start=3)
    result = gpu_lsv.cluster(gpu_lsv.from_trajectories(run), n_clusters=2, refine=True)
    assert np.sum(np.diff(result.assign(run)) > 0) >= 6
    assert "round trip" in result.kinetics().notes[-1]
    assert result.kinetics().notes[-1] in result.advice


def test_a_batch_of_chains_of_two_sizes_says_so():
    with pytest.raises(gpu_lsv.InputError, match="of one size, not 2, 3"):
        gpu_lsv.cluster_batch([gpu_lsv.Chain(np.eye(3)), gpu_lsv.Chain(np.eye(2))])
