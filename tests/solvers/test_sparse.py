import tracemalloc

import families
import matplotlib.figure
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import blocks, chains, dnf, labels_of, normalised, plain
from scipy import sparse

import gpu_lsv
from gpu_lsv import _progress
from gpu_lsv._chains import products
from gpu_lsv._core.nodes import Nodes
from gpu_lsv._linalg import dissection, laplacian
from gpu_lsv._solvers.sparse import iterations, lanczos
from gpu_lsv._solvers.sparse import solver as sparse_solver
from gpu_lsv._solvers.sparse.node import SparseNode
from gpu_lsv.montecarlo import count_errors


def planted(size, count, between=0.02):
    """Blocks with 10 random arcs a state, and one more that goes anywhere."""
    rng, n = np.random.default_rng(0), size * count
    source = np.repeat(np.arange(n), 11)
    target = source // size * size + rng.integers(size, size=len(source))
    # A state entered only from another block would rightly be moved there, so a ring enters each from its own.
    target[1::11] = np.roll(np.arange(n).reshape(count, size), 1, axis=1).ravel()
    target[::11] = rng.integers(n, size=n)
    weight = np.tile([between] + [(1 - between) / 10] * 10, n)
    return sparse.csr_array((weight, (source, target)), shape=(n, n)), labels_of([size] * count)


def wells(side):
    x, y = np.meshgrid(*[np.linspace(-1.5, 1.5, side)] * 2, indexing="ij")
    energy = 5 * ((x**2 - 1) ** 2 + (y**2 - 1) ** 2).ravel()
    path = sparse.diags_array([np.ones(side - 1)] * 2, offsets=[-1, 1])
    source, target = sparse.kronsum(path, path).nonzero()
    moves = sparse.csr_array((np.minimum(1, np.exp(energy[source] - energy[target])) / 4, (source, target)))
    return moves + sparse.diags_array(np.maximum(1 - moves.sum(axis=1), 0)), (2 * (x > 0) + (y > 0)).ravel()


@pytest.fixture
def no_dense_nodes(monkeypatch):
    monkeypatch.setattr(sparse_solver, "DENSE_SIZE", 1)


@pytest.mark.parametrize("steps_before_lu", [0, 100])
@given(chains(), st.floats(0, 1))
def test_both_methods_give_the_plain_answer(no_dense_nodes, monkeypatch, steps_before_lu, T, tau):
    monkeypatch.setattr(iterations, "_STEPS_BEFORE_LU", steps_before_lu)
    labels, weights, margin = plain(T, tau)
    assume(margin > 1e-6)
    result = gpu_lsv.cluster(sparse.csr_array(T), tau, solver="sparse")
    assert_array_equal(result.labels, labels)
    assert_allclose(result.weights, weights, rtol=0, atol=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_lanczos_finds_no_false_value_once_its_space_is_used_up(seed):
    A = normalised(np.random.default_rng(seed).random((7, 7)) ** 3)[:6, :6]
    run = lanczos.LongLanczos(SparseNode(sparse.csr_array(A), 1 - A.sum(axis=1), np.full(6, -1)).gram, 6)
    run.advance(100)
    assert run.pair().value == pytest.approx(np.linalg.svd(np.eye(6) - dnf(A))[1][-2] ** 2, rel=1e-12)


@pytest.mark.parametrize(
    "options", [{"tau": 0.3}, {"refine": True}, {"n_clusters": 3, "refine": True}, {"min_coupling": 0.8}]
)
@pytest.mark.filterwarnings("ignore:States with flow in")
def test_everything_agrees_with_the_dense_path(options):
    T = planted(140, 3)[0].toarray()
    T[[5, 200]] = 0  # dangling
    T = np.pad(T, (0, 2))  # never visited
    ours, dense = (gpu_lsv.cluster(T, solver=solver, **options) for solver in ("sparse", "svd"))
    assert ours.members == dense.members
    for weights in (None, "ones", "stationary"):
        assert_allclose(ours.coupling(weights), dense.coupling(weights), atol=1e-6)
    assert_allclose(ours.guarantees.perron_values, dense.guarantees.perron_values, atol=1e-8)
    assert_allclose(ours.guarantees.decoupled_chain @ np.eye(422), dense.guarantees.decoupled_chain, atol=1e-14)
    assert ours.guarantees.decoupled_distance == pytest.approx(dense.guarantees.decoupled_distance)


def test_nothing_of_size_n_by_n_is_made():
    T, truth = planted(2000, 4)
    figure = matplotlib.figure.Figure()
    tracemalloc.start()
    try:
        result = gpu_lsv.cluster(T, refine=True)
        result.coupling("stationary"), str(result), repr(result.guarantees), result.guarantees.perron_values
        for draw in (gpu_lsv.plot.matrix, gpu_lsv.plot.spectrum):
            draw(result, ax=figure.add_subplot())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.solver == "sparse"
    assert count_errors(truth, result.labels) == 0
    assert peak < 8000**2  # less than a byte for each entry


@pytest.mark.parametrize("options", [{"n_clusters": 4}, {}])
def test_four_wells_with_a_repeated_sigma(options):
    T, truth = wells(60)
    assert count_errors(truth, gpu_lsv.cluster(T, refine=True, **options).labels) == 0


@pytest.mark.parametrize("between", [0, 1e-18, 1e-12, 1e-8, 1e-6, 1e-4])
@pytest.mark.parametrize("factorise", [False, True])
def test_blocks_at_any_strength(monkeypatch, between, factorise):
    monkeypatch.setattr(sparse_solver, "_RESCUE_SIZE", 200)
    if not factorise:
        monkeypatch.setattr(laplacian, "plan_for", lambda arcs: None)
    T, truth = planted(300, 3, between)
    T = gpu_lsv.from_counts(T + T.T)
    result, dense = (gpu_lsv.cluster(T, 0.1, solver=solver) for solver in ("sparse", "krylov"))
    assert_allclose([split.sigma for split in result.tree], [split.sigma for split in dense.tree], rtol=1e-3)
    assert_allclose(result.tree[0].vector, dense.tree[0].vector, atol=1e-4)
    assert count_errors(truth, gpu_lsv.cluster(T, 0.1, solver="sparse", refine=True).labels) == 0


def test_the_layouts_for_large_chains_change_nothing(monkeypatch):
    T = planted(400, 3)[0]
    expected = gpu_lsv.cluster(T, 0.2)
    monkeypatch.setattr(lanczos, "_BASIS_VECTORS", 5)
    monkeypatch.setattr(products, "_CACHED_STATES", 100)
    monkeypatch.setattr(products, "_PANEL_BITS", 6)
    monkeypatch.setattr(products, "_ENTRIES_A_THREAD", 100)
    assert_allclose(gpu_lsv.cluster(T, 0.2).weights, expected.weights, atol=1e-7)


def test_many_classes():
    T = sparse.block_diag([sparse.csr_array(blocks([3, 2], 0.01))] * 400)
    assert_array_equal(gpu_lsv.cluster(T, 0.1, refine=True).labels, labels_of([3, 2] * 400))


def test_no_convergence_is_an_error(monkeypatch):
    monkeypatch.setattr(iterations, "_MOST_STEPS", 8)
    monkeypatch.setattr(iterations, "_MOST_INVERSE_STEPS", 2)
    monkeypatch.setattr(laplacian, "plan_for", lambda arcs: None)
    with pytest.raises(gpu_lsv.ConvergenceError, match="longer lag time"):
        gpu_lsv.cluster(planted(700, 3)[0], 0.2)


def test_a_factorisation_is_chosen_only_where_it_stays_small():
    assert dissection.plan_for(wells(100)[0].tocsr())
    assert not dissection.plan_for(planted(20_000, 2)[0])


def test_long_runs_show_progress(monkeypatch, capsys):
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(_progress, "_interval", lambda: 0)
    for progress in (True, False):
        gpu_lsv.cluster(planted(600, 2)[0], 0.2, progress=progress)
        assert ("1,200 states, Lanczos step" in capsys.readouterr().err) == progress


@pytest.mark.filterwarnings("ignore:States with flow in")
def test_the_jump_of_an_empty_row_leaks_out_of_a_node():
    T = blocks([3, 3], 0.1)
    T[1] = 0
    chain, node = gpu_lsv.cluster(T, 0, solver="sparse")._chains, Nodes(np.array([0]), np.array([3]), np.arange(3))
    assert_allclose(chain.leak(node), [0.1, 0.5, 0.1])


def test_weak_arcs_do_not_hide_a_slower_cut_within_a_block(no_elimination, monkeypatch):
    """The weak arcs join the block to two wells, whose barrier has no weak arc and is crossed far less often."""
    monkeypatch.setattr(sparse_solver, "DENSE_SIZE", 50)
    T = sparse.block_diag([families.metropolis(families.wells((60,), (32,))[0]), planted(40, 1)[0]]).toarray()
    T[11, 60] = T[60, 11] = 1e-9
    ours, dense = (gpu_lsv.cluster(T, n_clusters=2, solver=solver) for solver in ("sparse", "svd"))
    assert ours.tree[0].sigma == pytest.approx(dense.tree[0].sigma, rel=1e-6, abs=0)
