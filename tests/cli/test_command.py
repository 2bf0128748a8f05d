import csv
import functools
import hashlib
import http.server
import io
import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pooch
import pytest
from reference import blocks

import gpu_lsv
from gpu_lsv._cli import doctor
from gpu_lsv._solvers import choose
from gpu_lsv.datasets import _fetch

T = blocks([3, 2], coupled=0.03)
LABELS = [0, 0, 0, 1, 1]


@pytest.fixture
def cluster(tmp_path, command):
    def run(matrix, *options, names=None):
        rows = np.asarray(matrix).tolist()
        if names:
            rows = [["", *names], *([name, *row] for name, row in zip(names, rows, strict=True))]
        with (tmp_path / "chain.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
        return command("cluster", tmp_path / "chain.csv", *options)

    return run


@pytest.mark.parametrize(
    ("matrix", "options", "note"),
    [
        (T, [], "read as a matrix of 5 states"),
        ((T * [[500], [90], [700], [300], [200]]).round(), [], "counts or weights"),
        (T * [[5.5], [9], [7], [3], [2]], [], "counts or weights"),
        (T.round(2) + np.diag([0.01, 0, -0.01, 0, 0]), [], "rounded probabilities"),
        (100 * T, [], "percentages"),
        (T.T, ["--transpose"], "solver krylov, backend"),
        (T * [[1], [0.7], [1], [1], [1]], ["--normalize"], "divided by its sum"),
        (T, ["--n-clusters", 2, "--refine", "--solver", "sparse"], "solver sparse"),
        (T, ["--min-coupling", 0.9], ""),
    ],
)
def test_what_is_accepted(cluster, matrix, options, note):
    outcome = cluster(matrix, "--format", "json", *options)
    assert (outcome.status, json.loads(outcome.out)["labels"]) == (0, LABELS)
    assert note in outcome.err


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        (T.T, [], "column-stochastic"),
        (T.T.round(2), [], "--transpose"),
        (100 * T.T, [], "--transpose"),
        (T * [[1], [0.7], [1], [1], [1]], [], "row 1 sums to 0.7"),
        ((T - np.eye(5)).T, [], "columns of the rate matrix"),
        (T, ["--tau", "-1"], "tau must be"),
        (T, ["--tau", "small"], "neither a number"),
        (T, ["--tau", 0.1, "--n-clusters", 2], "only one"),
        (T, ["--out", "no/such/folder.json"], "no folder"),
        (T, ["--plot", "picture.bmp"], ".png"),
        (T, ["--variable", "T"], ".mat"),
        (T, ["--kind", "two-mode", "--lag", 2], "--lag applies"),
    ],
)
def test_what_is_refused(cluster, matrix, options, message):
    outcome = cluster(matrix, *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_names_stay_text(cluster, tmp_path):
    names = ["=1+1", "<b>", r"$\oops$", "@x", "a\u202eb"]
    rows = list(csv.reader(io.StringIO(cluster(T, "--format", "csv", names=names).out)))
    assert [row[0] for row in rows[1:]] == ["'=1+1", "<b>", r"$\oops$", "'@x", r"a\u202eb"]
    assert json.loads(cluster(T, "--format", "json", names=names).out)["states"] == names
    outcome = cluster(T, "--plot", tmp_path / "picture.svg", names=names)
    assert (outcome.status, "\u202e" in outcome.out) == (0, False)
    assert "<b>" not in (tmp_path / "picture.svg").read_text(encoding="utf-8")
    result = gpu_lsv.cluster(gpu_lsv.Chain(T, [*names[:4], "\x1b[2J"]))
    assert "\x1b" not in str(result)
    assert "&lt;b&gt;" in result._repr_html_()


def test_a_failed_write_loses_nothing(cluster, tmp_path, monkeypatch):
    out = tmp_path / "result.json"
    assert cluster(T, "--out", out).out == ""
    before = out.read_text()
    assert json.loads(before)["labels"] == LABELS
    assert "overwrite the input" in cluster(T, "--out", tmp_path / "chain.csv").err

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert cluster(T, "--tau", 0, "--out", out).status == 2
    assert (out.read_text(), len(list(tmp_path.iterdir()))) == (before, 2)


def test_a_version_1_result_keeps_its_keys(cluster):
    old = json.loads((Path(__file__).parent.parent / "released" / "stored" / "v1-cluster.json").read_text())
    new = json.loads(cluster([[0.9, 0.1], [0.02, 0.98]], "--tau", 0.2, "--format", "json", names="ab").out)
    for key in old.keys() - {"backend", "clusters", "splits", "coupling"}:
        assert new[key] == pytest.approx(old[key])
    assert np.allclose(new["coupling"], old["coupling"])
    for key in ("clusters", "splits"):
        assert all(new[key][0][name] == pytest.approx(value) for name, value in old[key][0].items())


def test_a_stack_is_a_batch(tmp_path, command):
    np.save(tmp_path / "stack.npy", [T, np.full((5, 5), 0.2)])
    assert json.loads(command("cluster", tmp_path / "stack.npy", "--format", "json").out)["labels"] == [LABELS, [0] * 5]
    assert len(command("cluster", tmp_path / "stack.npy", "--format", "csv").out.splitlines()) == 11
    assert "3 2" in command("cluster", tmp_path / "stack.npy").out


def test_standard_input_and_the_largest_component():
    arguments = [sys.executable, "-m", "gpu_lsv", "cluster", "-", "--largest-component", "strong", "--format", "json"]
    done = subprocess.run(arguments, input=b"from,to\na,b\nb,a\nb,c\n", capture_output=True, check=True)
    assert json.loads(done.stdout)["states"] == ["a", "b"]


def test_simulate_sweeps(command, tmp_path):
    options = ["--ensemble", "ncue", "ncbe", "--sizes", "12,12", "--q", "0.01,0.1", "--tau", "0.001", "auto"]
    outcome = command("simulate", *options, "--samples", 4, "--out", tmp_path / "rows.json")
    rows = json.loads((tmp_path / "rows.json").read_text())["rows"]
    assert [(row["ensemble"], row["q"], row["tau"]) for row in rows[:3]] == [
        ("ncue", 0.01, 0.001),
        ("ncue", 0.01, "auto"),
        ("ncue", 0.1, 0.001),
    ]
    assert (len(rows), outcome.out) == (8, "")
    assert "16/16" in outcome.err


def test_doctor_notices_a_wrong_solver(command, monkeypatch):
    monkeypatch.setattr(doctor, "_SAMPLES", 2)
    outcome = command("doctor")
    assert outcome.status == 0
    assert all(word in outcome.out for word in ("numpy", "GPU", "samples/s", "agree"))
    solve = choose._DENSE["krylov"]
    monkeypatch.setitem(choose._DENSE, "krylov", lambda chains, nodes, limit: solve(chains, nodes, limit / 10))
    outcome = command("doctor")
    assert (outcome.status, "DISAGREE" in outcome.out) == (1, True)


def test_every_data_file(data, command):
    def run(name, *options):
        outcome = command("cluster", data / name, "--tau", 0.1, "--format", "json", *options)
        assert outcome.status == 0
        return np.array(json.loads(outcome.out)["labels"]), outcome.err

    expected, padded = run("Ph300.mat")[0], run("Phmcpentan300K.mat")[0]
    assert run("ph300.csv")[0].tolist() == padded[padded >= 0].tolist() == expected.tolist()
    assert np.sum(padded < 0) == 145
    assert run("authors.csv", "--kind", "two-mode")[0].tolist() == run("authors.mat", "--variable", "T")[0].tolist()
    assert "dangling node fix" in run("celegans_n306.txt")[1]
    assert [len(run(name)[0]) for name in ("Ph500.mat", "celegans257.csv", "USairport500.txt")] == [307, 257, 500]
    assert "8 of 8 examples agree" in command("examples").out


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A loopback server that stands for the data's home, with a chain of our own as ph300."""
    content = b"0.9,0.1\n0.2,0.8\n"
    (tmp_path / "chain.csv").write_bytes(content)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    monkeypatch.delenv("GPU_LSV_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pooch, "os_cache", lambda _: tmp_path / "cache")
    monkeypatch.setitem(
        _fetch.REMOTES, "ph300", _fetch.Remote("c.csv", "chain.csv", hashlib.sha256(content).hexdigest())
    )
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as running:
        monkeypatch.setattr(_fetch, "HOST", f"http://127.0.0.1:{running.server_port}")
        threading.Thread(target=running.serve_forever, args=(0.01,)).start()
        yield tmp_path / "chain.csv"
        running.shutdown()


def test_a_download_is_checked_and_kept(server):
    content = server.read_bytes()
    server.write_bytes(b"1,0\n0,1\n")
    with pytest.raises(OSError, match="checksum"):
        gpu_lsv.datasets.load("ph300")
    server.write_bytes(content)
    gpu_lsv.datasets.load("ph300")
    server.unlink()
    assert gpu_lsv.datasets.load("ph300").matrix[0, 1] == 0.1


def test_examples_run_what_they_can(server, command):
    server.unlink()
    outcome = command("examples")
    assert (outcome.status, "2 of 2 examples agree" in outcome.out) == (0, True)
    assert "set GPU_LSV_DATA" in outcome.err


def test_doctor_benchmarks_on_request(command, monkeypatch):
    monkeypatch.setattr(doctor, "_SAMPLES", 2)
    monkeypatch.setattr(doctor, "allowed_cores", lambda: 1)
    outcome = command("doctor", "--benchmark", "--samples", 2)
    assert outcome.status == 0
    assert "all cores" in outcome.out.splitlines()[-1] or "GPU" in outcome.out.splitlines()[-1]
    assert outcome.out.endswith("agree\n")
