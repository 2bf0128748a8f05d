"""The repair of cuts and partitions."""

import families
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import blocks, chains, coupling, labels_of, long_run

import gpu_lsv
from gpu_lsv._refine.partition import repair_partition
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
