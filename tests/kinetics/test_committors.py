import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import blocks
from scipy import sparse

import gpu_lsv
from gpu_lsv import ChainWarning, InputError, committors
from gpu_lsv.datasets import _landscapes

T = blocks([4, 3, 5], coupled=0.01)
NAMED = gpu_lsv.Chain(T, list("abcdefghijkl"))


def by_solving(T, sets):
    inner = np.setdiff1d(np.arange(len(T)), np.concatenate(sets))
    chances = np.column_stack([np.isin(np.arange(len(T)), each) for each in sets]) * 1.0
    chances[inner] = np.linalg.solve(np.eye(len(inner)) - T[np.ix_(inner, inner)], T[inner] @ chances)
    return chances


def test_three_targets(xp):
    sets = [[0, 1], [5], [10, 11]]
    assert_allclose(xp.numpy(committors(xp.asarray(T), sets)), by_solving(T, sets), rtol=1e-12)


def test_sparse_chains_and_rates():
    expected = by_solving(T, [[0], [11]])
    speeds = np.geomspace(1e-6, 1e6, 12)[:, None]
    for chain in (sparse.csr_array(T), gpu_lsv.from_rates(speeds * (T - np.eye(12)))):
        assert_allclose(committors(chain, [0, 11]), expected, rtol=1e-9)


def test_iteration_has_eight_digits(no_elimination):
    large = blocks([40, 30, 50], coupled=0.001)
    assert_allclose(committors(sparse.csr_array(large), [0, 119]), by_solving(large, [[0], [119]]), atol=1e-8)


@pytest.mark.parametrize("name", ["prinz", "muller_brown"])
def test_they_agree_with_deeptime(name):
    tools = pytest.importorskip("deeptime.markov.tools.analysis")
    chain = gpu_lsv.datasets.load(name)
    dense, n = sparse.csr_array(chain.matrix).toarray(), chain.matrix.shape[0]
    a, b = np.arange(n // 5), np.arange(n - n // 5, n)
    assert_allclose(committors(dense, [a, b])[:, 1], tools.committor(dense, a, b), atol=1e-8)


@pytest.mark.parametrize("n", [101, 3001])
def test_small_chances_keep_their_digits_in_wells_of_30_kt(n):
    """In a row of states, the committor is the share of the resistance that lies behind."""
    energy = 15 * (1 - np.cos(np.linspace(0, 6 * np.pi, n))) + np.linspace(0, 2, n)
    resistance = np.exp(np.maximum(energy[1:], energy[:-1]))
    expected = np.column_stack([np.append(np.cumsum(resistance[::-1])[::-1], 0), np.append(0, np.cumsum(resistance))])
    assert_allclose(committors(_landscapes.metropolis(energy), [0, n - 1]), expected / resistance.sum(), rtol=1e-9)


def test_a_state_that_may_reach_no_target_lacks_that_chance():
    ends = [[1, 0, 0, 0], [0.2, 0, 0.3, 0.5], [0, 0, 1, 0], [0, 0, 0, 1]]
    assert_allclose(committors(ends, [[0], [2]]), [[1, 0], [0.2, 0.3], [0, 1], [0, 0]])


def test_a_time_beyond_float64_gives_nan_and_a_warning():
    energy = 350 * (1 + np.cos(np.linspace(0, 2 * np.pi, 41)))
    with pytest.warns(ChainWarning, match="beyond float64"):
        assert np.isnan(committors(_landscapes.metropolis(energy), [0, 40])[20]).all()


def test_every_way_to_name_the_sets():
    expected, names = committors(T, [[0, 1], [11]]), pd.Index(NAMED.states)
    shuffled_mask = pd.Series(names.isin(["a", "b"]), names)[::-1]
    for sets in ({"x": ["a", "b"], "y": "l"}, [np.arange(12) < 2, {11}], [shuffled_mask, np.array(["l"])]):
        assert_array_equal(committors(NAMED, sets), expected)
    assert_array_equal(committors(gpu_lsv.Chain(T, range(11, -1, -1)), [[11, 10], [0]]), expected)


@pytest.mark.parametrize(
    ("sets", "message"),
    [
        ([], "no targets"),
        ("a", "list or a dict"),
        ({"x": ["a"], "y": []}, "'y' is empty"),
        ([["a", "b"], ["b"]], "overlap in 'b'"),
        ([["a"], ["z"]], "lacks: 'z'"),
        ([[0], [12]], "lacks: 12"),
        ([[0], [-1]], "lacks: -1"),
        ([[True, False], [3]], "mask of length 2"),
        ([np.eye(12, dtype=int)[0]], "zeros and ones"),
    ],
)
def test_bad_sets_are_named(sets, message):
    with pytest.raises(InputError, match=message):
        committors(NAMED, sets)
