"""Properties that must hold on the kinds of chain that people have. Each chain is drawn from its seed."""

import os

import families
import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import gpu_lsv
from gpu_lsv._solvers.sparse import solver as sparse_solver
from gpu_lsv.montecarlo import count_errors

SEEDS = range(25 if os.environ.get("GPU_LSV_LONG_TESTS") else 2)
pytestmark = pytest.mark.filterwarnings("ignore:States with flow in")


def landscape(rng):
    shape = [(230,), (17, 15), (7, 7, 6)][rng.integers(3)]
    energy, well = families.wells(shape, [*rng.uniform(8, 40, 2), 0], rng.uniform(-2, 2, 3))
    return families.metropolis(np.minimum(energy, 60) + 0.3 * rng.random(shape)), well.max() + 1


def queue(rng):
    return families.queue(rng.integers(150, 250), *rng.uniform(0.15, 0.4, 2), batch=rng.integers(1, 3)), 3


def web(rng):
    T = families.web(220, rng.integers(3, 6), rng)
    visited = np.flatnonzero(T.sum(axis=0) + T.sum(axis=1))
    return T[visited][:, visited], 3


def neighbours(rng):
    return gpu_lsv.largest_component(families.nearest_neighbours(240, 4, distance=5, seed=rng)[0]).matrix, 4


def lineage(rng):
    return families.lineage(rng.integers(150, 250), 3, rng), 3


@pytest.fixture(params=[landscape, queue, web, neighbours, lineage])
def family(request, monkeypatch):
    monkeypatch.setattr(sparse_solver, "DENSE_SIZE", 20)
    return request.param


@pytest.fixture(params=[SEEDS[0], *(pytest.param(seed, marks=pytest.mark.slow) for seed in SEEDS[1:])])
def drawn(request, family):
    """A sparse chain and a number of clusters."""
    return family(np.random.default_rng(request.param))


def rules(k):
    return [{"n_clusters": k}, {"n_clusters": k, "refine": True}, {"refine": True}]


def test_the_three_solvers_agree(drawn):
    T, k = drawn
    for rule in rules(k):
        expected = gpu_lsv.cluster(T, solver="svd", **rule)
        for solver in ("krylov", "sparse"):
            result = gpu_lsv.cluster(T, solver=solver, **rule)
            assert_array_equal(result.labels, expected.labels, err_msg=f"{solver}, {rule}")
            assert_allclose(result.weights, expected.weights, rtol=0, atol=2e-7)


@pytest.mark.parametrize("solver", ["krylov", "sparse"])
def test_neither_the_order_of_the_states_nor_laziness_matters(drawn, solver):
    T, k = drawn
    # The jump of an empty row is a move too, so it is written out before the chain is slowed.
    T = reference.dnf_of_empty_rows(T.toarray())
    order = np.random.default_rng(0).permutation(len(T))
    for rule in rules(k):
        labels = gpu_lsv.cluster(T, solver=solver, **rule).labels
        permuted = gpu_lsv.cluster(T[np.ix_(order, order)], solver=solver, **rule).labels
        assert count_errors(labels[order], permuted) == 0, rule
        assert_array_equal(gpu_lsv.cluster(families.lazier(T, 0.999), solver=solver, **rule).labels, labels, str(rule))


@pytest.mark.parametrize("solver", ["krylov", "sparse"])
def test_w_pi_and_the_perron_values_are_exact(drawn, solver):
    T, k = drawn
    result = gpu_lsv.cluster(sparse.csr_array(T), n_clusters=k, refine=True, solver=solver)
    fixed = reference.dnf_of_empty_rows(T.toarray())
    w_pi = reference.coupling(fixed, result.labels, reference.long_run(fixed))
    assert_allclose(result.coupling(), w_pi, rtol=0, atol=1e-6)
    assert_allclose(result.coupling("stationary"), w_pi, rtol=0, atol=1e-9)
    radii = np.array([reference.perron(fixed[np.ix_(states, states)]) for states in result.clusters])
    assert_allclose(result.guarantees.perron_values, radii, rtol=0, atol=2e-9)
