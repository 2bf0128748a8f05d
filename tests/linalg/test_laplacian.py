"""The one solver gives the same answers by either method, and knows when to change."""

import families
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gpu_lsv._linalg import iteration, laplacian
from gpu_lsv._linalg.iteration import NoSolution
from gpu_lsv._linalg.laplacian import Laplacian

RATES = families.planted(120, blocks=2)[0]
LEAK, RIGHT = np.random.default_rng(0).random((2, 120))
K = np.diag(RATES.sum(axis=1) + LEAK) - RATES.toarray()


@pytest.fixture
def costly_elimination(monkeypatch):
    monkeypatch.setattr(laplacian, "_LITTLE_WORK", 0)


@pytest.mark.parametrize(("solves", "is_direct"), [(0, False), (np.inf, True)])
def test_each_method_solves_each_problem(costly_elimination, solves, is_direct):
    system = Laplacian(RATES, LEAK, solves=solves)
    for solve, matrix in ((system.solve, K), (system.totals, K), (system.solve_transposed, K.T), (system.visits, K.T)):
        assert_allclose(matrix @ solve(RIGHT), RIGHT, atol=1e-9)
    assert system.is_direct == is_direct


def test_elimination_follows_an_iteration_that_fails(costly_elimination, monkeypatch):
    monkeypatch.setattr(iteration, "_RESTARTS", 1)
    system = Laplacian(RATES, LEAK, solves=0)
    assert not system.is_direct
    assert_allclose(K @ system.solve(RIGHT), RIGHT, atol=1e-12)
    assert system.is_direct


def test_totals_over_paths_too_long_for_the_tolerance_are_refused(no_elimination):
    def steps(leak):
        return Laplacian(RATES, np.full(120, leak), solves=1, tolerance=1e-8).totals(np.ones(120))

    assert_allclose(steps(1e-3), 1e3, rtol=1e-4)
    with pytest.raises(NoSolution):
        steps(1e-6)
