"""The one solver gives the same answers by each method, and knows when to change."""

import families
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from gpu_lsv._chains import products
from gpu_lsv._linalg import aggregation, hierarchy, laplacian, levels, lumping
from gpu_lsv._linalg.laplacian import Laplacian
from gpu_lsv._linalg.lumps import lumps_of
from gpu_lsv._linalg.method import NoSolution

RATES = families.planted(120, blocks=2)[0]
LEAK, RIGHT = np.random.default_rng(0).random((2, 120))
K = np.diag(RATES.sum(axis=1) + LEAK) - RATES.toarray()
STIFF = {
    "cells": lambda: families.cells(1500, drift=6)[0],
    "wells": lambda: families.metropolis(families.wells((40, 40), (20, 40), (1, 2))[0]),
    "blocks": lambda: families.sparse_blocks(5, 300, coupling=1e-30),
    "classes": lambda: sparse.block_diag([families.queue(30, batch=2)] * 40, format="csr"),
}


@pytest.fixture
def costly_elimination(monkeypatch):
    monkeypatch.setattr(laplacian, "_LITTLE_WORK", 0)
    monkeypatch.setattr(levels, "_LOWEST_SIZE", 10)


@pytest.mark.parametrize(("solves", "accuracy"), [(0, 1e-11), (0, None), (np.inf, 1e-11)])
@pytest.mark.parametrize("problem", ["solve", "totals", "solve_transposed", "visits"])
def test_each_method_solves_each_problem(costly_elimination, solves, accuracy, problem):
    system = Laplacian(RATES, LEAK, solves=solves, accuracy=accuracy)
    right = RIGHT - 0.5 * problem.startswith("solve")
    matrix = K if problem in ("solve", "totals") else K.T
    assert_allclose(matrix @ getattr(system, problem)(right), right, atol=1e-9)
    assert system.is_direct == (solves > 0)
    assert system.keeps_digits == (solves > 0 or accuracy is None or problem == "visits")


def test_elimination_follows_iterations_that_fail(costly_elimination, monkeypatch):
    monkeypatch.setattr(hierarchy, "_MOST_RUNS", 0)
    monkeypatch.setattr(aggregation, "_SETTLED", -1)
    system = Laplacian(RATES, LEAK, solves=0)
    assert not system.is_direct
    assert_allclose(K @ system.solve(RIGHT), RIGHT, atol=1e-12)
    assert system.is_direct


def test_a_solve_that_makes_no_progress_ends(no_elimination, monkeypatch):
    monkeypatch.setattr(aggregation, "_SETTLED", -1)
    monkeypatch.setattr(hierarchy, "_MOST_RUNS", np.inf)
    with pytest.raises(NoSolution):
        Laplacian(RATES, LEAK, solves=1).visits(RIGHT)


@pytest.mark.parametrize(("leak", "keeps_digits"), [(1e-3, False), (1e-12, True), (1e-200, True)])
def test_totals_over_paths_too_long_for_additive_cycles_go_to_the_others(no_elimination, leak, keeps_digits):
    system = Laplacian(RATES, np.full(120, leak), solves=1, accuracy=1e-8)
    assert_allclose(system.totals(np.ones(120)), 1 / leak, rtol=1e-8)
    assert system.keeps_digits == keeps_digits


@pytest.mark.parametrize("family", STIFF)
def test_multiplicative_cycles_keep_every_entry_of_a_stiff_chain(request, family):
    rates = STIFF[family]()
    n = rates.shape[0]
    leak, gain = np.full(n, 1e-270), np.random.default_rng(1).random(n)
    leak[n // 3] = 1e-3
    exact = Laplacian(rates, leak, solves=np.inf)
    visits, totals = exact.visits(gain), exact.totals(gain * (leak > 1e-270))
    assert exact.is_direct
    request.getfixturevalue("no_elimination")
    system = Laplacian(rates, leak, solves=1, accuracy=None)
    assert_allclose(system.visits(gain), visits, rtol=1e-7)
    assert_allclose(system.totals(gain * (leak > 1e-270)), totals, rtol=1e-7, atol=1e-25)


def test_a_run_that_strays_is_undone(no_elimination, monkeypatch):
    expected, runs = Laplacian(RATES, LEAK, solves=1).visits(RIGHT), [lambda first: (first * np.inf, np.nan)]
    usual = aggregation._run
    monkeypatch.setattr(aggregation, "_run", lambda *given: runs.pop()(given[1]) if runs else usual(*given))
    assert_allclose(Laplacian(RATES, LEAK, solves=1).visits(RIGHT), expected, rtol=1e-8)
    assert not runs


@pytest.mark.parametrize("accuracy", [1e-3, 1e-8])
def test_additive_totals_are_within_their_accuracy(request, accuracy):
    rates = families.mesh(2000)
    leak = 1.0 * (np.arange(2000) < 2)
    exact = Laplacian(rates, leak, solves=np.inf).totals(np.eye(2000, 1)[:, 0])
    request.getfixturevalue("no_elimination")
    system = Laplacian(rates, leak, solves=1, accuracy=accuracy)
    assert np.abs(system.totals(np.eye(2000, 1)[:, 0]) - exact).max() <= accuracy * exact.max()
    assert not system.keeps_digits


def test_no_lump_spans_weak_arcs():
    lumps = lumps_of(families.sparse_blocks(20, 100, coupling=1e-3), fewest=1, layers=4)
    assert lumps.count < 200
    assert len(np.unique(np.c_[lumps.of_state, np.arange(2000) // 100], axis=0)) == lumps.count


@pytest.mark.parametrize("bits", [63, 0])
def test_the_rates_between_lumps_are_weighted_sums(monkeypatch, bits):
    monkeypatch.setattr(lumping, "_BITS_OF_A_KEY", bits)
    lumps = lumps_of(RATES, fewest=10, layers=4)
    between, members = lumping.Lumping(RATES, lumps), np.eye(lumps.count)[lumps.of_state]
    expected = (members.T * RIGHT) @ RATES @ members * (1 - np.eye(lumps.count))
    assert_allclose(between.moves(between.by_pair(RATES), RIGHT).toarray(), expected)


@pytest.mark.parametrize("cores", [2, 7])
def test_a_product_has_the_same_bits_on_any_number_of_cores(monkeypatch, cores):
    monkeypatch.setattr(products, "_ENTRIES_A_THREAD", 10)
    monkeypatch.setattr(products, "_cores", lambda: cores)
    matrix, x = families.web(300), np.random.default_rng(0).random((300, 2))
    product = products.Product(matrix)
    assert len(product._bands) == cores
    assert_array_equal(product(x), matrix @ x)
    assert_array_equal(product(x[:, 0]), matrix @ x[:, 0])
