"""A Perron value comes with a bracket that holds, or is called unknown."""

import json

import families
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import blocks, cycle
from scipy import sparse
from scipy.linalg import eigvalsh_tridiagonal
from scipy.optimize import minimize_scalar

import gpu_lsv
from gpu_lsv._linalg import laplacian, perron


def bracket(T, states):
    """Of these states as one cluster."""
    chain = gpu_lsv.cluster(T, 0, solver="sparse")._solution.chains
    labels = np.full(T.shape[0], -1)
    labels[states] = 0
    return perron.perron_brackets(chain, labels)[0]


@pytest.mark.parametrize(("n", "dense"), [(400, True), (3000, False), (20_000, False)])
def test_the_blocks_of_a_queue(n, dense):
    T = families.queue(n)
    result = gpu_lsv.cluster(T.toarray() if dense else T, n_clusters=3, refine=True)
    for states, value, (low, high) in zip(
        result.clusters, result.guarantees.perron_values, result.guarantees.perron_bounds, strict=True
    ):
        B = T[states][:, states]
        last = len(states) - 1
        # A reversible block is similar to this symmetric one.
        (exact,) = eigvalsh_tridiagonal(B.diagonal(), np.sqrt(B.diagonal(1) * B.diagonal(-1)), "i", (last, last))
        assert low - 1e-15 <= exact <= high + 1e-15
        assert value == pytest.approx(exact, abs=1e-9)


def test_a_long_drift_that_is_not_reversible():
    low, high = bracket(families.queue(3000, 0.2, 0.5, batch=2), slice(100, 2900))
    # An endless such block has the least value of its symbol as its radius, and 2,800 states come within 1e-6.
    endless = minimize_scalar(lambda z: 0.3 + 0.2 * z + 0.5 / z**2, bounds=(1, 3)).fun
    assert high - low < 1e-9
    assert endless - 2e-6 < low < high < endless


def test_a_periodic_block():
    T = np.pad(cycle(300), (0, 1))
    T[0, [1, 300]], T[300, 300] = (1e-9, 1 - 1e-9), 1
    assert_allclose(bracket(sparse.csr_array(T), slice(300)), 1e-9 ** (1 / 300), atol=1e-9)


def test_a_block_that_cannot_be_eliminated(monkeypatch):
    monkeypatch.setattr(laplacian, "plan_for", lambda arcs: None)
    T = families.sparse_blocks(4, 150)
    assert_allclose(bracket(T, slice(450)), np.linalg.eigvals(T[:450, :450].toarray()).real.max(), atol=1e-9)


def test_an_unknown_value_is_called_so(monkeypatch, command, tmp_path):
    monkeypatch.setattr(perron._Search, "run", lambda self: None)
    np.save(tmp_path / "queue.npy", families.queue(300).toarray())
    arguments = "cluster", tmp_path / "queue.npy", "--n-clusters", 3
    last = json.loads(command(*arguments, "--format", "json").out)["clusters"][-1]
    assert last["perron_value"] is None
    assert last["perron_bounds"][0] < 0.948 < last["perron_bounds"][1]
    assert "unknown" in command(*arguments).out


def test_bounds_come_in_the_chains_library(xp):
    bounds = xp.numpy(gpu_lsv.cluster(xp.asarray(blocks([4, 5], 0.02)), 0.1).guarantees.perron_bounds)
    assert_allclose(bounds, np.full((2, 2), 0.98))
