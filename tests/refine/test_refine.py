"""The repair of cuts and partitions."""

import families
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import blocks, chains, coupling, labels_of, long_run

import gpu_lsv
from gpu_lsv._refine.adoption import with_every_state
from gpu_lsv._refine.objective import METASTABILITY
from gpu_lsv._refine.partition import repair_partition
from gpu_lsv._refine.regroup import regroup
from gpu_lsv._refine.slide import slid_states
from gpu_lsv._solvers.dense.krylov import solve_krylov
from gpu_lsv.montecarlo import Ensemble, count_errors


def errors(xp, batch, planted):
    return [count_errors(*pair) for pair in zip(planted, xp.numpy(batch.labels), strict=True)]


@pytest.mark.parametrize("kind", ["ncue", "ncbe"])
def test_refine_recovers_what_the_sign_cut_slices(xp, kind):
    stack, planted = Ensemble(kind).draw(6)
    assert sum(errors(xp, gpu_lsv.cluster_batch(xp.asarray(stack), 0.5), planted)) > 6
    assert errors(xp, gpu_lsv.cluster_batch(xp.asarray(stack), 0.5, refine=True), planted) == [0] * 6


@given(chains(14), st.sampled_from([{"tau": 0.4}, {"tau": 0.9}, {"n_clusters": 2}, {}]))
def test_no_single_move_improves_a_refined_partition(T, rule):
    result = gpu_lsv.cluster(T, refine=True, **rule)
    labels, restart = result.labels, 1e-12 * (len(T) - T.trace()) / (len(T) - 1)
    assert labels.min() == 0
    assert result.n_clusters == len(result.tree) + 1
    assert_allclose(result.weights, long_run(T), rtol=1e-4)
    pi = long_run(T, restart)  # The objective has the documented restarts.
    best = coupling(T, labels, pi).trace()
    for state, other in zip(*np.nonzero(T + T.T), strict=True):
        if np.sum(labels == labels[state]) > 1:
            moved = np.where(np.arange(len(T)) == state, labels[other], labels)
            assert coupling(T, moved, pi).trace() <= best + 1e-9


@given(chains(20))
def test_a_repair_never_lowers_the_objective(T):
    plain, refined = (gpu_lsv.cluster(T, n_clusters=2, refine=refine) for refine in (False, True))
    assert refined.coupling("stationary").trace() >= plain.coupling("stationary").trace() - 1e-6


def test_refine_gives_inessential_states_to_the_class_they_reach(xp):
    T = np.eye(7)[[0, 1, 1, 2, 3, 0, 5]]
    assert_array_equal(xp.numpy(gpu_lsv.cluster(xp.asarray(T), 0.01).labels), [0, 1] + [-1] * 5)
    assert_array_equal(xp.numpy(gpu_lsv.cluster(xp.asarray(T), 0.01, refine=True).labels), [0, 1, 1, 1, 1, 0, 0])


def test_refine_does_not_slice_the_one_closed_block(xp):
    # With so few arcs between blocks, many samples have one block that is never left.
    stack, planted = Ensemble("ncbe", sizes=(10, 10, 10), q=0.0095).draw(40)
    assert errors(xp, gpu_lsv.cluster_batch(xp.asarray(stack), refine=True), planted) == [0] * 40


def test_a_state_that_is_never_entered_goes_where_it_leads():
    T = np.pad(blocks([6, 6], 0.01), (0, 1))
    T[12, 6:9] = 1 / 3
    flow = gpu_lsv.cluster(T, 0.1, refine=True)._solution.flow
    assert_array_equal(repair_partition(flow, np.array([[0] * 6 + [1] * 6 + [0]]))[0], labels_of([6, 7]))


@pytest.mark.parametrize("solver", ["krylov", "sparse"])
def test_each_cell_of_a_lineage_joins_its_likeliest_fate(solver):
    T = families.lineage(400).toarray()
    fate = np.linalg.solve(np.eye(397) - T[:-3, :-3], T[:-3, -3:]).argmax(axis=1)
    labels = gpu_lsv.cluster(T, n_clusters=3, refine=True, solver=solver).labels
    assert_array_equal(labels[:-3], labels[-3:][fate])


@pytest.mark.filterwarnings("ignore:States with flow in")
@pytest.mark.parametrize("seed", range(10))
def test_the_jumps_of_dangling_states_count_on_every_solver(seed):
    T = families.web(100, 2, seed)
    dense, other = (gpu_lsv.cluster(T, n_clusters=3, refine=True, solver=solver) for solver in ("svd", "sparse"))
    assert_array_equal(other.labels, dense.labels)


def flow_on(T):
    return gpu_lsv.cluster(T, 0, refine=True)._solution.flow


def test_regrouping_trades_whole_clusters():
    gains = []
    for seed in range(8):
        T = families.nearest_neighbours(200, 7, dimensions=3, seed=seed)[0]
        result = gpu_lsv.cluster(T, n_clusters=5, refine=True)
        without = repair_partition(result._solution.flow, result._solution.forest.leaves()[0])[0]
        gains.append(result.coupling().trace() - gpu_lsv.coupling_matrix(T, without, "stationary").trace())
    assert min(gains) > -1e-9
    assert max(gains) > 1e-3


def test_regrouping_frees_a_block_that_shares_a_cluster_while_another_is_cut():
    T = blocks([8, 8, 8], 0.01)
    flow, start = flow_on(T), labels_of([4, 4, 16])[None]
    assert_array_equal(regroup(solve_krylov, flow, start)[0], labels_of([8, 8, 8]))


def test_a_slide_ends_at_the_cheapest_boundary():
    flow, labels = flow_on(families.metropolis(families.wells((200,), (3,))[0])), labels_of([60, 140])
    links = flow.links(np.zeros(1, int), labels[None], 2)
    own, to_target = links.to(labels[None])[0], links.to(np.zeros((1, 200), int))[0]
    slid = slid_states(flow, 0, labels, own, to_target, np.array([60]), 0, METASTABILITY)
    assert_array_equal(slid, np.arange(60, 100))


def test_states_without_a_side_join_the_nearer_one_however_far_it_is():
    flow, labels = flow_on(families.queue(40, 0.3, 0.3)), np.full((1, 40), -1)
    labels[0, [0, -1]] = 0, 1
    assert_array_equal(with_every_state(flow, np.zeros(1, int), labels, np.zeros_like(labels))[0], labels_of([20, 20]))
