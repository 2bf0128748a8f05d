"""The device path on a stand-in for CuPy. This tests logic and counts transfers, and is no test of a GPU.

The stand-in must be imported in CuPy's place, so the tests run in a process of their own.
"""

import functools
import importlib.util
import inspect
import itertools
import json
import os
import pickle
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import families
import host_threads
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import gpu_lsv
from gpu_lsv import _backend, _batching, _select
from gpu_lsv._cli.doctor import kernel_facts
from gpu_lsv._linalg.gth import resolvent
from gpu_lsv.montecarlo import Ensemble, _work, simulate

STAND_IN = Path(families.__file__).parent / "stand_in"
CALLS = os.environ.get("GPU_LSV_STAND_IN_CALLS")


def _exists_in_cupy(name, keywords):
    import cupy

    found = functools.reduce(getattr, name.split("."), cupy)
    return not inspect.isfunction(found) or bool(inspect.signature(found).bind_partial(**dict.fromkeys(keywords)))


if not CALLS:

    def test_on_the_stand_in(tmp_path):
        paths = os.pathsep.join([str(STAND_IN), *sys.path])
        environment = os.environ | {"PYTHONPATH": paths, "GPU_LSV_STAND_IN_CALLS": str(tmp_path / "calls.json")}
        command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__]
        run = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout
        calls = json.loads((tmp_path / "calls.json").read_text())
        assert ["bincount", []] in calls
        if importlib.util.find_spec("cupy"):
            assert all(_exists_in_cupy(*call) for call in calls)

else:
    import array_api_compat.cupy
    import cupy
    import cupyx.scipy.sparse

    CELLS = families.cells(6000)[0]

    @pytest.fixture(autouse=True)
    def traffic():
        cupy.traffic.uploads.clear()
        cupy.traffic.downloads.clear()
        yield cupy.traffic
        Path(CALLS).write_text(json.dumps(list(cupy.traffic.calls)))

    def large(transfers, T):
        """How many of them have as much as a number for every third arc."""
        return sum(size >= 8 * T.nnz / 3 for size in transfers)

    def test_mixed_operands_are_refused():
        here = cupy.ones(6000)
        for mixed in (lambda: here + np.ones(6000), lambda: CELLS @ here, lambda: here[np.arange(2)]):
            with pytest.raises(TypeError):
                mixed()
        with cupy.cuda.Device(1), pytest.raises(ValueError, match="device 0"):
            here + 1

    @pytest.mark.parametrize("drift", [0.5, 4])
    def test_the_chain_is_uploaded_once_and_gives_the_cpus_answers(traffic, drift):
        T = families.cells(6000, drift=drift)[0]
        result, expected = (gpu_lsv.cluster(T, refine=True, **each) for each in ({"backend": "cupy", "device": 1}, {}))
        assert result.lumps and result.memberships.device.id == 1 and "GPU 1" in result.backend
        assert_array_equal(result.labels.get(), expected.labels)
        assert_allclose(result.memberships.get(), expected.memberships, atol=1e-6)
        assert_allclose(result.weights.get(), expected.weights, rtol=1e-7)
        assert str(result).startswith("3 clusters")
        assert (large(traffic.uploads, T), large(traffic.downloads, T)) == (1, 0)
        assert_array_equal(pickle.loads(pickle.dumps(result)).labels, expected.labels)

    def test_the_papers_partition_and_its_kinetics(traffic):
        T = families.planted(12_000, blocks=2)[0]
        result, expected = gpu_lsv.cluster(T, 0.1, backend="cupy", device=1), gpu_lsv.cluster(T, 0.1)
        assert_array_equal(result.labels.get(), expected.labels)
        assert_allclose(result.kinetics().passage_times.get(), expected.kinetics().passage_times, rtol=1e-6)
        assert_allclose(result.guarantees.perron_values.get(), expected.guarantees.perron_values)
        assert (large(traffic.uploads, T), large(traffic.downloads, T)) == (1, 0)

    @pytest.mark.parametrize("kind", [cupyx.scipy.sparse.csr_matrix, cupyx.scipy.sparse.csr_array])
    @pytest.mark.parametrize("n", [60, 1500])
    def test_a_cupyx_input_is_worked_on_where_it_lies(kind, n):
        T = families.planted(n, blocks=3)[0]
        with cupy.cuda.Device(1):
            there = kind(T)
        result = gpu_lsv.cluster(there, refine=True)
        assert result.labels.device.id == 1
        assert_array_equal(result.labels.get(), gpu_lsv.cluster(there, refine=True, backend="numpy").labels)

    def test_committors_of_a_cupyx_input():
        with cupy.cuda.Device(1):
            there = cupyx.scipy.sparse.csr_matrix(CELLS)
        chances = gpu_lsv.committors(there, [[0], [1]])
        assert chances.device.id == 1
        assert_allclose(chances.get(), gpu_lsv.committors(CELLS, [[0], [1]]), atol=2e-8)

    def test_auto_leaves_a_small_sparse_job_on_the_cpu():
        assert "too small" in gpu_lsv.cluster(families.planted(1500, blocks=3)[0], 0.1, backend="auto").backend

    STACK = np.stack([families.dense_blocks([12, 10, 8], 0.01 * (1 + seed % 3), seed) for seed in range(120)])

    @pytest.mark.parametrize("refine", [False, True])
    def test_a_stack_three_times_the_devices_memory(monkeypatch, refine):
        expected = gpu_lsv.cluster_batch(STACK, 0.1, refine=refine)
        gpu_lsv.cluster_batch(STACK[:1], 0.1, backend="cupy")  # The kernels are tried once, on inputs of their own.
        monkeypatch.setattr(cupy.cuda.device.memory, "limit", STACK.nbytes // 3)
        batch = gpu_lsv.cluster_batch(STACK, 0.1, refine=refine, backend="cupy")
        assert_array_equal(batch.labels.get(), expected.labels)
        assert_allclose(batch.weights.get(), expected.weights, atol=1e-7)
        assert_allclose(batch[-1].coupling().get(), expected[-1].coupling(), atol=1e-7)
        assert_array_equal(batch.cut(0.02).labels.get(), expected.cut(0.02).labels)
        assert_array_equal(pickle.loads(pickle.dumps(batch))[5].labels, expected.labels[5])

    def test_the_current_device_is_used():
        with cupy.cuda.Device(1):
            assert gpu_lsv.cluster(STACK[0], backend="cupy").labels.device.id == 1
            assert gpu_lsv.cluster(STACK[0], backend="cupy", device=0).labels.device.id == 0
            assert "GPU 1" in str(simulate(Ensemble("ncue", (5, 5)), 0.1, samples=1, backend="cupy"))

    def test_a_refined_batch_is_read_after_its_device_was_left():
        with cupy.cuda.Device(1):
            batch = gpu_lsv.cluster_batch(STACK[:3], refine=True, backend="cupy")
        assert_allclose(batch[0].weights.get(), gpu_lsv.cluster(STACK[0], refine=True).weights)
        assert str(batch[1]).startswith("3 clusters")

    def test_a_chain_that_the_device_cannot_hold(monkeypatch):
        T = families.dense_blocks([200, 100], 0.01, 0)
        monkeypatch.setattr(cupy.cuda.device.memory, "limit", T.nbytes // 2)
        result = gpu_lsv.cluster(T, 0.1, backend="auto", device=0)
        assert result.n_clusters == 2 and "too little free memory" in result.backend
        with pytest.raises(MemoryError, match="Use the numpy backend"):
            gpu_lsv.cluster(T, 0.1, backend="cupy")

    def test_a_list_of_arrays_stays_on_its_device(traffic):
        with cupy.cuda.Device(1):
            matrices = [cupy.asarray(each) for each in STACK[:3]]
        assert gpu_lsv.cluster_batch(matrices, 0.1).labels.device.id == 1

    @pytest.mark.parametrize("objective", ["metastability", "communities"])
    @pytest.mark.parametrize("kind", [cupy.asarray, lambda T: cupyx.scipy.sparse.csr_matrix(sparse.csr_array(T))])
    def test_the_estimator_takes_a_devices_matrix(kind, objective):
        pytest.importorskip("sklearn")
        model = importlib.import_module("gpu_lsv.estimator").LSVClustering
        with cupy.cuda.Device(1):
            there = kind(STACK[0])
        labels = model(3, objective=objective).fit_predict(there)
        assert_array_equal(labels, np.repeat([0, 1, 2], [12, 10, 8]))

    def test_the_kinetics_of_a_dense_chain_come_back_on_its_device():
        with cupy.cuda.Device(1):
            there = cupy.asarray(STACK[0])
        result, expected = gpu_lsv.cluster(there, refine=True), gpu_lsv.cluster(STACK[0], refine=True)
        assert result.memberships.device.id == 1
        assert_allclose(result.kinetics().passage_times.get(), expected.kinetics().passage_times)
        assert str(result).splitlines()[0] == str(expected).splitlines()[0]

    @pytest.fixture(scope="module")
    def library(tmp_path_factory):
        if not shutil.which("g++"):
            pytest.skip("there is no C++ compiler")
        return host_threads.build(tmp_path_factory.mktemp("cuda"))

    @pytest.fixture
    def launch(library, monkeypatch):
        """From here on the CUDA sources run, on a host thread, and have passed their checks."""
        monkeypatch.setattr(cupy.RawKernel, "launch", host_threads.HostThreads(library, 1))
        monkeypatch.setattr(_backend, "_checked_kernels", functools.cache(_backend._checked_kernels.__wrapped__))
        monkeypatch.setattr(_select, "_lost", {})
        monkeypatch.setattr(cupy.cuda.device.context, "fault", None)
        assert {verdict for _, verdict in kernel_facts(_select.select("cupy"))} == {"agrees with its twin"}
        return cupy.RawKernel.launch

    SMALL = Ensemble("ncue", (12, 10, 8), q=0.02)

    def figures(**options):
        report = simulate(SMALL, 0.3, samples=40, batch_size=5, **options)
        return list(report.rows[0].mean.values()), report.backend

    def test_the_host_scores_one_chunk_while_the_device_works_on_another(launch, monkeypatch):
        """The first launch does not end until a chunk has been scored, which without overlap would be never."""
        scored, waited, streams, score = threading.Event(), [], set(), _work.score
        is_first = threading.Lock()

        def slow_at_first(*arguments):
            streams.add(cupy.cuda.device.entered.streams[-1])
            if is_first.acquire(blocking=False):
                waited.append(scored.wait(timeout=30))
            launch(*arguments)

        def score_and_tell(*arguments):
            found = score(*arguments)
            scored.set()
            return found

        expected = figures(backend="numpy")[0]
        monkeypatch.setattr(cupy.RawKernel, "launch", slow_at_first)
        monkeypatch.setattr(_work, "score", score_and_tell)
        assert_allclose(figures(backend="cupy")[0], expected, atol=1e-7)
        assert waited == [True]
        assert [each.is_non_blocking for each in streams] == [True, True]

    def spoil_at(count, kernel, launch, monkeypatch):
        launches = itertools.count(1)

        def spoiling(name, *arguments):
            if name == kernel and next(launches) == count:
                cupy.cuda.device.context.fault = "cudaErrorIllegalAddress: an illegal memory access was encountered"
            launch(name, *arguments)

        monkeypatch.setattr(cupy.RawKernel, "launch", spoiling)

    def test_after_a_spoiled_context_auto_goes_on_and_keeps_the_finished_chunks(launch, monkeypatch):
        expected, on_cpu, draw = figures(backend="numpy")[0], [], _work.draw
        spoil_at(6, "draw_samples", launch, monkeypatch)
        monkeypatch.setattr(_work, "draw", lambda *arguments: on_cpu.append(arguments[1]) or draw(*arguments))
        found, where = figures(backend="auto", device=0)
        assert_allclose(found, expected, atol=1e-7)
        assert "cupy on GPU 0" in where and "GPU 0 failed at work" in where
        assert sum(map(len, on_cpu)) in (15, 20)  # The chunk beside the sixth may have been finished.

    def test_after_a_spoiled_context_cupy_names_the_cure_and_the_checkpoint_holds(launch, monkeypatch, tmp_path):
        expected = figures(backend="numpy")[0]
        spoil_at(6, "draw_samples", launch, monkeypatch)
        with pytest.raises(gpu_lsv.BackendError, match=r"IllegalAddress.*Start Python again"):
            figures(backend="cupy", checkpoint=tmp_path / "run")
        assert_allclose(figures(backend="auto", device=0, checkpoint=tmp_path / "run")[0], expected, atol=1e-7)

    def test_a_batch_keeps_its_finished_chunks_too(launch, monkeypatch):
        expected, on_cpu, solve = gpu_lsv.cluster_batch(STACK, 0.1), [], _batching.solve

        def counted(chains, *rest):
            on_cpu.append(0 if chains.backend.is_gpu else len(chains.visited))
            return solve(chains, *rest)

        monkeypatch.setattr(_batching, "_MOST_CHAINS", 20)
        monkeypatch.setattr(_batching, "solve", counted)
        spoil_at(8, "examine_nodes", launch, monkeypatch)
        batch = gpu_lsv.cluster_batch(STACK, 0.1, backend="auto", device=0)
        assert 0 < sum(on_cpu) < len(STACK) and "failed at work" in batch.backend
        assert_array_equal(batch.labels, expected.labels)
        assert_allclose(batch[0].coupling(), expected[0].coupling(), atol=1e-7)

    @pytest.mark.parametrize("backend", [None, "auto"])
    def test_an_input_that_lay_on_the_failed_device_is_said_to_be_lost(launch, monkeypatch, backend):
        there = cupy.asarray(STACK)
        spoil_at(1, "examine_nodes", launch, monkeypatch)
        with pytest.raises(gpu_lsv.BackendError, match="input can no longer be read"):
            gpu_lsv.cluster_batch(there, 0.1, backend=backend)

    def test_an_error_that_leaves_the_device_working_is_not_hidden(launch, monkeypatch):
        def fails(*_):
            raise RuntimeError("a fault of our own")

        monkeypatch.setattr(cupy.RawKernel, "launch", fails)
        with pytest.raises(RuntimeError, match="of our own"):
            figures(backend="auto", device=0)

    def test_an_elimination_does_not_recurse_to_single_states(launch, traffic):
        T = families.metropolis(families.wells((256,), (2,))[0]).toarray()
        there = cupy.asarray(T[None])
        traffic.clear()
        inverse = resolvent(array_api_compat.cupy, there, cupy.full((1, 256, 1), 1e-20))
        assert traffic.operations < 256
        assert_allclose(inverse.get(), resolvent(np, T[None], np.full((1, 256, 1), 1e-20)), rtol=1e-12)

    def test_one_large_matrix_is_not_diagonalised_as_a_stack(monkeypatch):
        shapes, T = [], families.dense_blocks([60, 50], 0.01, 0)
        for name in ("eigh", "eigvalsh"):
            real = getattr(array_api_compat.cupy.linalg, name)
            monkeypatch.setattr(
                array_api_compat.cupy.linalg, name, lambda a, real=real: shapes.append(a.shape) or real(a)
            )
        assert gpu_lsv.cluster(T, backend="cupy").n_clusters == 2
        assert [shape for shape in shapes if shape[-1] == 110] == [(110, 110)]

    def test_error_bars_are_the_cpus(launch):
        counts = gpu_lsv.from_counts(np.random.default_rng(0).poisson(3000 * STACK[0]))
        bars = [
            gpu_lsv.cluster(counts, refine=True, backend=each).uncertainty(samples=20) for each in ("cupy", "numpy")
        ]
        assert_allclose(_backend.to_host(bars[0].timescales), bars[1].timescales, rtol=1e-6)
