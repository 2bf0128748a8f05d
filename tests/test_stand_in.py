"""The device path on a stand-in for CuPy. This tests logic and counts transfers, and is no test of a GPU.

The stand-in must be imported in CuPy's place, so the tests run in a process of their own.
"""

import functools
import importlib.util
import inspect
import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import families
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import gpu_lsv
from gpu_lsv.montecarlo import Ensemble, simulate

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
