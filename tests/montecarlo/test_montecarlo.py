import csv
import io
import itertools
import json
import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import coupling, plain

from gpu_lsv import InputError, _kernels
from gpu_lsv._backend import Backend, cpu
from gpu_lsv.montecarlo import Ensemble, _work, count_errors, simulate, table1

SMALL = Ensemble("ncbe", sizes=(30, 25, 12), q=0.03)
PLAN = _work.Plan((_work.Setting(SMALL, (0.5,)),), samples=12, seed=0, refine=False)
CHUNKS = _work.Chunk(0, range(12)).parts(6)


def statistics(backend):
    return np.concatenate([scores for _, scores in _work.work(PLAN, CHUNKS, "auto", backend)])


def test_the_ensembles_have_their_distributions():
    stack, planted = Ensemble("ncbe", sizes=(60, 40), p=0.7, q=0.1).draw(40)
    same = planted[:, :, None] == planted[:, None, :]
    assert (stack[same] > 0).mean() == pytest.approx(0.7, abs=0.005)
    assert (stack[~same] > 0).mean() == pytest.approx(0.1, abs=0.005)
    assert planted[:, :50].mean() == pytest.approx(0.4, abs=0.04)
    stack, planted = Ensemble("ncue", sizes=(60, 40), p=0.7, q=0.1).draw(40)
    same = planted[:, :, None] == planted[:, None, :]
    scaled = stack / stack.max(axis=2, keepdims=True)
    assert_allclose(stack.sum(axis=2), 1)
    assert_allclose(np.quantile(scaled[same], [0.25, 0.5]), [0.25, 0.5], atol=0.02)
    assert scaled[~same].mean() / scaled[same].mean() == pytest.approx(1 / 7, rel=0.01)


def test_certain_and_impossible_entries():
    stack, planted = Ensemble("ncbe", sizes=(3, 2), p=1, q=0).draw(5)
    assert_array_equal(stack > 0, planted[:, :, None] == planted[:, None, :])


def test_an_all_zero_row_becomes_uniform():
    assert_array_equal(Ensemble("ncbe", sizes=(2, 2), p=1e-9, q=0).draw(3)[0], 0.25)


def test_a_sample_depends_on_its_number_and_seed_only():
    assert_array_equal(SMALL.draw(5, seed=3)[0][3:], SMALL.draw(2, seed=3, first=3)[0])
    assert not np.array_equal(SMALL.draw(1, seed=3)[0], SMALL.draw(1, seed=4)[0])


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(-1, 3)), min_size=1, max_size=12))
def test_errors_are_those_of_the_best_matching(pairs):
    planted, labels = np.array(pairs).T
    costs = (
        sum(np.sum((planted == i) != (labels == j)) for i, j in enumerate(each))
        for each in itertools.permutations(range(4))
    )
    assert count_errors(planted, labels) == min(costs) / 2


def test_the_statistics_are_the_plain_ones(xp):
    expected = []
    for T, planted in zip(*SMALL.draw(12), strict=True):
        labels, weights, _ = plain(T, 0.5)
        wv, w1 = (coupling(T, labels, each).diagonal() for each in (weights, np.ones(len(T))))
        errors = count_errors(planted, labels)
        expected.append([len(wv), wv.mean(), w1.mean(), wv.min(), w1.min(), 100 * (errors == 0), errors])
    assert_allclose(statistics(Backend.of(xp.asarray([0.0])))[:, 0], expected, atol=1e-7)
    row = simulate(SMALL, 0.5, samples=12).rows[0]
    assert_allclose(list(row.mean.values()), np.mean(expected, axis=0), atol=1e-7)
    assert_allclose(list(row.stderr.values()), np.std(expected, axis=0, ddof=1) / np.sqrt(12), atol=1e-7)


@pytest.mark.parametrize("refine", [False, True])
def test_how_it_is_run_changes_no_bit(refine):
    def rows(**options):
        return simulate(SMALL, [0.3, 0.8, "auto"], samples=30, refine=refine, backend="numpy", **options).rows

    with ThreadPoolExecutor(2) as threads:
        assert rows() == rows(batch_size=1) == rows(batch_size=7, workers=2) == rows(batch_size=4, executor=threads)
    for ours, by_svd in zip(rows(), rows(solver="svd"), strict=True):
        assert ours.mean == pytest.approx(by_svd.mean, abs=1e-8)


def test_a_sweep_gives_each_tau_its_own_result():
    swept = simulate(SMALL, [0, 0.1, 0.6], samples=10).rows
    for row in swept:
        assert row.mean == pytest.approx(simulate(SMALL, row.tau, samples=10).rows[0].mean)
    assert [row.tau for row in swept] == [0, 0.1, 0.6]


def test_running_out_of_memory_halves_the_chunk(monkeypatch):
    expected, sizes, real = statistics(cpu()), [], _work._statistics

    def cramped(*arguments, room=2):
        sizes.append(len(arguments[-1]))
        if sizes[-1] > room:
            raise MemoryError
        return real(*arguments)

    monkeypatch.setattr(_work, "_statistics", cramped)
    assert_array_equal(statistics(cpu()), expected)
    assert sizes == [6, 3] + [1] * 12
    monkeypatch.setattr(_work, "_statistics", lambda *arguments: cramped(*arguments, room=0))
    with pytest.raises(MemoryError):
        statistics(cpu())


@pytest.fixture(scope="module")
def table():
    return table1(samples=100, workers=1)


def test_table1_agrees_with_the_paper(table):
    assert [row.agrees for row in table.rows] == [True] * 8
    assert [row.ensemble.sizes[-1] for row in table.rows] == [12, 12] + [25] * 6


def test_the_stated_sizes_do_not():
    first = table1(samples=40, as_stated=True, workers=1).rows[0]
    assert (first.ensemble.sizes[-1], first.agrees) == (25, False)


def test_rows_of_one_ensemble_have_their_own_samples():
    rows = table1(samples=2, refine=True).rows
    assert rows[4].ensemble == rows[6].ensemble
    assert rows[4].mean["avg_diag_w1"] != rows[6].mean["avg_diag_w1"]
    assert [(row.mean["recovered_percent"], row.agrees) for row in rows[2:]] == [(100, None)] * 6


def test_a_comparison_of_few_samples_says_that_it_is_weak(table):
    assert "differ by chance" in str(table1(samples=3, workers=1))
    assert "differ by chance" not in str(table)


def test_the_written_forms(table):
    record = json.loads(table.format("json"))
    assert record["format_version"] == 1
    assert record["rows"][0].keys() >= {"ensemble", "p", "q", "tau", "sizes", "samples", "mean", "stderr"}
    assert record["rows"][3]["mean"] == table.rows[3].mean
    lines = list(csv.DictReader(io.StringIO(table.format("csv"))))
    assert float(lines[3]["errors_stderr"]) == table.rows[3].stderr["errors"]
    headings, lines_a_row = 2, 4  # A row's lines are its caption, ours, our standard errors and the paper's.
    assert table.format("latex").count(r"\\") == headings + 8 * lines_a_row
    assert r"& \% &" in table.format("latex")
    assert "8 of 8 rows agree" in str(table)
    assert table._repr_html_().count("<tr>") == 2 + 8 * 4
    assert json.loads(simulate(SMALL, samples=1).format("json"))["rows"][0]["stderr"]["errors"] is None


@pytest.mark.parametrize(
    "call",
    [
        lambda: Ensemble("gaussian"),
        lambda: Ensemble("ncbe", p=1.5),
        lambda: Ensemble("ncue", sizes=(5, 0)),
        lambda: Ensemble("ncue", sizes=(10**7,)),
        lambda: Ensemble("ncue", p=0, q=0),
        lambda: simulate("ncue"),
        lambda: simulate(SMALL, []),
        lambda: simulate(SMALL, [0.5, -1]),
        lambda: simulate(SMALL, samples=0),
        lambda: simulate(SMALL, samples=10**12),
        lambda: simulate(SMALL, seed=-1),
        lambda: simulate(SMALL, workers=0),
        lambda: simulate(SMALL, executor="tcp://somewhere"),
    ],
)
def test_bad_settings(call):
    with pytest.raises(InputError):
        call()


def test_a_study_says_when_the_c_kernels_are_missing(command, monkeypatch):
    monkeypatch.setattr(_kernels, "cpu", None)
    assert "without the C kernels" in " ".join(command("table1", "--samples", 1, "--backend", "numpy").out.split())


def test_a_study_in_a_daemonic_process_starts_no_other(monkeypatch):
    options = {"samples": 4, "batch_size": 1, "backend": "numpy", "progress": False}
    expected = simulate(SMALL, 0.5, workers=1, **options)
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert simulate(SMALL, 0.5, workers=2, **options).rows[0].mean == expected.rows[0].mean
