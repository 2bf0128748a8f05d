"""Workers, clusters and checkpoints, with real processes on this machine."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from gpu_lsv import InputError
from gpu_lsv.montecarlo import Ensemble, _run, simulate

SMALL = Ensemble("ncue", sizes=(40, 30, 10))
ARGUMENTS = [
    "simulate",
    "--sizes",
    "40,30,10",
    "--tau",
    "0.5",
    "--batch-size",
    "5",
    "--backend",
    "numpy",
    "--format",
    "json",
]
STORED = Path(__file__).parent.parent / "released" / "stored"


def run(**options):
    return simulate(SMALL, 0.5, **{"samples": 20, "batch_size": 5, "backend": "numpy"} | options)


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def chunks_in(path):
    return path.read_bytes().count(b"scores") if path.exists() else 0


def is_gone(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from gpu_lsv.montecarlo import *\nprint('once')\n"
        "print(simulate(Ensemble('ncue', (9, 9)), samples=8, batch_size=2, workers=2).rows[0].mean['clusters'])"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=90)
    assert (done.stdout, done.stderr) == ("once\n2.0\n", "")


@pytest.mark.skipif(os.name != "posix", reason="POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_an_interrupted_run_leaves_no_worker_and_resumes(tmp_path, command, name):
    path = tmp_path / "run.checkpoint"
    arguments = [*ARGUMENTS, "--samples", "1500", "--checkpoint", str(path)]
    with subprocess.Popen(
        [sys.executable, "-m", "gpu_lsv", *arguments, "--workers", "2"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_for(lambda: chunks_in(path) >= 3)
        workers = psutil.Process(process.pid).children(recursive=True)
        # A terminal sends Ctrl-C to the whole group. A kill reaches the parent alone.
        (os.killpg if name == "SIGINT" else os.kill)(process.pid, getattr(signal, name))
        wait_for(lambda: all(map(is_gone, workers)))
        errors = process.communicate()[1]
    assert len(workers) >= 2
    assert chunks_in(path) < 300
    if name == "SIGINT":
        assert process.returncode == 130
        assert b"Traceback" not in errors
    resumed = command(*arguments, "--workers", 1, "--batch-size", 200)
    assert (
        json.loads(resumed.out)["rows"]
        == json.loads(run(samples=1500, batch_size=200, workers=1).format("json"))["rows"]
    )


def test_threads_give_the_figures_of_one_core(monkeypatch):
    pytest.importorskip("gpu_lsv._kernels._cpu")
    monkeypatch.setattr(_run, "local_pool", None)
    options = {"samples": 14, "batch_size": 3, "backend": "numpy"}
    ensembles = [Ensemble("ncbe", (150, 100)), Ensemble("ncue")]
    assert simulate(ensembles, 0.5, workers=3, **options).rows == simulate(ensembles, 0.5, workers=1, **options).rows


def test_threads_take_short_chunks_since_ctrl_c_must_wait_for_them(tmp_path):
    pytest.importorskip("gpu_lsv._kernels._cpu")
    simulate(Ensemble("ncue"), 0.5, samples=300, batch_size=300, workers=2, checkpoint=tmp_path / "run")
    assert chunks_in(tmp_path / "run") >= 3


def test_a_write_cut_short_anywhere_costs_only_its_chunk(tmp_path):
    path = tmp_path / "run.checkpoint"
    expected = run(checkpoint=path).rows
    whole = path.read_bytes()
    for length in range(whole.index(b"\n") + 1, len(whole), 131):
        path.write_bytes(whole[:length])
        assert run(checkpoint=path, batch_size=3).rows == expected
        assert "checkpoint" in run(checkpoint=path).backend
    path.write_bytes(whole.replace(b"0.8", b"0.7"))
    assert run(checkpoint=path).rows == expected


@pytest.mark.parametrize(
    ("call", "difference"),
    [
        (lambda path: run(checkpoint=path, seed=1), "seed = 0, not 1"),
        (lambda path: run(checkpoint=path, samples=21), "samples = 20, not 21"),
        (lambda path: run(checkpoint=path, refine=True), "refine = False"),
        (lambda path: simulate(SMALL, 0.6, checkpoint=path, samples=20), r"tau = \[0.5\]"),
        (lambda path: simulate(Ensemble("ncue", SMALL.sizes, q=0.1), 0.5, checkpoint=path), "q = 0.05, not 0.1"),
    ],
)
def test_another_run_is_refused_by_name(tmp_path, call, difference):
    path = tmp_path / "run.checkpoint"
    run(checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=difference):
        call(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "content", [b"my thesis", b"\xff\x00", b'{"format": "gpu_lsv checkpoint", "format_version": 9}']
)
def test_another_file_is_left_alone(tmp_path, content):
    path = tmp_path / "file"
    path.write_bytes(content)
    with pytest.raises(InputError, match="left untouched"):
        run(checkpoint=path)
    assert path.read_bytes() == content


def test_a_version_1_checkpoint_opens_whole(tmp_path, monkeypatch):
    """The stored samples must also be those drawn today, or a resumed run would mix two streams."""
    expected = run().rows[0]
    monkeypatch.setattr(_run, "work", lambda plan, chunks, *_, **__: pytest.fail() if chunks else [])
    found = run(checkpoint=shutil.copy(STORED / "v1.checkpoint", tmp_path)).rows[0]
    assert found.mean == pytest.approx(expected.mean, abs=1e-8)


def test_a_version_1_report_keeps_its_keys():
    old, new = json.loads((STORED / "v1-simulate.json").read_text()), json.loads(run().format("json"))
    assert old.keys() <= new.keys()
    assert all(new["rows"][0][key] == pytest.approx(value, abs=1e-8) for key, value in old["rows"][0].items())


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
@pytest.mark.slow
def test_a_dask_cluster_gives_the_local_statistics(tmp_path, command):
    distributed = pytest.importorskip("distributed")
    expected, path = run(samples=600, batch_size=200), tmp_path / "run.checkpoint"
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))
        with ThreadPoolExecutor(1) as thread:
            running = thread.submit(run, samples=600, executor=client, checkpoint=path)
            wait_for(lambda: chunks_in(path) >= 5)
            psutil.Process(victim).kill()
            assert chunks_in(path) < 120
            assert running.result(120).rows == expected.rows
        outcome = command(*ARGUMENTS, "--samples", 600, "--batch-size", 100, "--scheduler", cluster.scheduler_address)
    assert json.loads(outcome.out)["rows"] == json.loads(expected.format("json"))["rows"]


WITHOUT_THE_PACKAGE = "import sys; sys.modules['gpu_lsv'] = None; from dask.__main__ import main; main()"


@contextlib.contextmanager
def dask_process(*arguments):
    """A scheduler or a worker on this machine that cannot import gpu_lsv."""
    options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(
        [sys.executable, "-c", WITHOUT_THE_PACKAGE, *arguments, *options], stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def scheduler(tmp_path):
    pytest.importorskip("distributed")
    file = tmp_path / "scheduler.json"
    with dask_process("scheduler", "--port", "0", "--scheduler-file", file) as process:
        wait_for(lambda: file.exists() and file.read_text().strip().endswith("}"))
        yield process, json.loads(file.read_text())["address"]


def on_cluster(address, checkpoint):
    arguments = [*ARGUMENTS, "--samples", "20", "--quiet", "--scheduler", address, "--checkpoint", checkpoint]
    return subprocess.Popen([sys.executable, "-m", "gpu_lsv", *arguments], stderr=subprocess.PIPE, text=True)


@pytest.mark.slow
def test_a_worker_without_the_package_is_an_error(scheduler, tmp_path):
    with dask_process("worker", scheduler[1], "--no-nanny"), on_cluster(scheduler[1], tmp_path / "kept") as client:
        message = client.communicate(timeout=90)[1]
    assert (client.returncode, "Traceback" in message) == (2, False), message
    assert "Install the same version on every worker" in message


@pytest.mark.slow
def test_a_scheduler_that_dies_is_an_error_and_the_checkpoint_is_kept(scheduler, tmp_path):
    path = tmp_path / "kept"
    run(checkpoint=path)
    path.write_bytes(before := b"\n".join(path.read_bytes().split(b"\n")[:4]))
    with on_cluster(scheduler[1], path) as client:
        assert "no worker yet" in client.stderr.readline()
        time.sleep(1)
        scheduler[0].kill()
        message = client.communicate(timeout=60)[1]
    assert (client.returncode, "Traceback" in message) == (2, False), message
    assert "scheduler was lost" in message
    assert path.read_bytes() == before
