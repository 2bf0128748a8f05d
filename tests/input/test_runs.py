"""Runs and counts as people hold them in Python."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gpu_lsv
from gpu_lsv import ChainWarning, InputError

STEPS = np.array([0, 0, 1, 1, 1, 2, 2, 0, 1, 2] * 5)


@pytest.mark.parametrize("column", [STEPS[:, None], STEPS[:, None].tolist(), [STEPS[:, None]]], ids=range(3))
def test_a_column_is_one_run(column):
    chain = gpu_lsv.from_trajectories(STEPS)
    assert_allclose(gpu_lsv.from_trajectories(column), chain)
    result = gpu_lsv.cluster(chain, n_clusters=2, refine=True)
    assert result.score(column) == result.score(STEPS)


def test_tuples_as_states():
    cells = [(int(state) // 2, "xy"[state % 2]) for state in STEPS]
    for steps in (pd.Series(cells), [cells]):
        chain = gpu_lsv.from_trajectories(steps)
        assert chain.states == ((0, "x"), (0, "y"), (1, "x"))
        assert_allclose(chain, gpu_lsv.from_trajectories(STEPS))
    with pytest.warns(ChainWarning, match="Each tuple was read as a run"):
        gpu_lsv.from_trajectories(cells)


def test_runs_that_stand_in_columns_get_a_warning():
    runs = np.cumsum(np.random.default_rng(0).random((3, 400)) < 0.2, axis=1) % 4
    gpu_lsv.from_trajectories(runs)
    with pytest.warns(ChainWarning, match="transpose"):
        gpu_lsv.from_trajectories(runs.T)


@pytest.mark.parametrize("normalize", [False, "index"])
def test_the_margins_of_a_crosstab_are_no_state(normalize):
    table = pd.crosstab(STEPS[:-1], STEPS[1:], margins=True, normalize=normalize)
    with pytest.warns(ChainWarning, match="'All' holds totals"):
        assert_allclose(gpu_lsv.from_counts(table), gpu_lsv.from_trajectories(STEPS))


def days(numbers):
    return pd.Series(pd.Timestamp("2020-01-01", tz="UTC") + pd.to_timedelta(numbers, "D"))


@pytest.mark.parametrize("clock", [list, np.array, days, lambda each: np.array(each, "datetime64[D]")])
def test_times_give_the_jumps_over_the_time_spent(clock):
    steps, times = {"x": list("abaa"), "y": ["b", "a", None]}, {"y": clock([0, 3, 5]), "x": clock([0, 4, 5, 9])}
    chain = gpu_lsv.from_trajectories(steps, times=times)
    assert_allclose((np.asarray(chain) - np.eye(2)) / chain.step, [[-1 / 10, 1 / 10], [2 / 4, -2 / 4]])
    assert_allclose(gpu_lsv.cluster(chain, n_clusters=2).kinetics().populations, [5 / 6, 1 / 6])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": [0, 1]}, "3 states and 2 times"),
        ({"times": [0, 2, 1]}, "fall at step 1"),
        ({"times": [0, 1, 1]}, "No time passes in the state 'b'"),
        ({"times": list("012")}, "neither numbers nor dates"),
        ({"times": 0.1}, "a time for each state"),
        ({"times": [0, 1, 2], "lag": 2}, "no lag"),
    ],
)
def test_bad_times(options, message):
    with pytest.raises(InputError, match=message):
        gpu_lsv.from_trajectories(list("aba"), **options)


def test_the_warning_on_dead_ends_names_absorbing():
    with pytest.warns(ChainWarning, match="--absorbing"):
        gpu_lsv.cluster(gpu_lsv.from_trajectories([["home", "ad", "buy"], ["home", "leave"]]), refine=True)


@pytest.mark.parametrize(
    "times", [[datetime.date(2020, 1, day) for day in (1, 5, 6)], 17 * 10**17 + np.array([1, 5, 6])]
)
def test_times_as_days_or_with_many_digits(times):
    chain = gpu_lsv.from_trajectories(["a", "b", "a"], times=times)
    assert np.allclose((np.asarray(chain) - np.eye(2)) / chain.step, [[-0.25, 0.25], [1, -1]])
