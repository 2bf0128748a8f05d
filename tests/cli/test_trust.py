"""--uncertainty, --validate and --min-population."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import textbook
from numpy.testing import assert_allclose
from reference import blocks

import gpu_lsv

RUN = textbook.walk(blocks([3, 2], coupled=0.02), 5000, np.random.default_rng(0))
OPTIONS = ("--n-clusters", 2, "--refine", "--lag", 2)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("run.txt", RUN, fmt="%d")
    np.savetxt("counts.txt", np.histogram2d(RUN[:-2], RUN[2:], np.arange(6))[0], fmt="%d")
    (tmp_path / "edges.csv").write_text("from,to,count\n" + "a,b,3\nb,a,4\n" * 3)
    np.savetxt("chain.txt", blocks([3, 2], coupled=0.02))


@pytest.fixture(scope="module")
def result():
    return gpu_lsv.cluster(gpu_lsv.from_trajectories(RUN, lag=2), n_clusters=2, refine=True)


def test_json_has_the_librarys_figures(command, result):
    flags = "--uncertainty", "--validate", "--min-population", 0.01, "--dt", 3, "--format", "json"
    stored = json.loads(command("cluster", "run.txt", *OPTIONS, *flags).out)
    assert_allclose(stored["uncertainty"]["passage_times"], result.uncertainty(RUN, dt=3).passage_times)
    assert_allclose(stored["validation"]["observed"], result.chapman_kolmogorov(RUN).observed)
    assert (stored["validation"]["passes"], stored["min_population"]) == (True, 0.01)


def test_csv_from_counts_at_a_lag(command, result):
    outcome = command("cluster", "counts.txt", "--kind", "matrix", *OPTIONS, "--uncertainty", "--format", "csv")
    table = pd.read_csv(io.StringIO(outcome.out))
    ends = table[["cluster_lifetime_low", "cluster_lifetime_high"]]
    assert_allclose(ends, result.uncertainty().lifetimes[table.cluster])
    assert (table.stability == 1).all()


def test_the_table_and_the_plot(command, tmp_path):
    outcome = command("cluster", "run.txt", *OPTIONS, "--uncertainty", "--validate", "--plot", "plot.svg")
    assert "90 % intervals" in outcome.out
    assert "The test passes" in outcome.out
    assert "Populations" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize(
    ("file", "flags", "message"),
    [
        ("chain.txt", ["--uncertainty"], "needs runs or counts"),
        ("counts.txt", ["--validate"], "Give the trajectory"),
        ("edges.csv", ["--lag", 2], "--kind edges"),
        ("run.txt", ["--min-population", 0.1], "--refine"),
    ],
)
def test_what_cannot_be_given_is_refused(command, file, flags, message):
    outcome = command("cluster", file, *flags)
    assert outcome.status == 2
    assert message in outcome.err
