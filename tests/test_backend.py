"""What can be shown about the GPU path without a GPU. Nothing here stands in for a run on one."""

import ast
import contextlib
import importlib.util
import pickle
import re
import subprocess
import sys
import types
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from reference import blocks

import gpu_lsv
from gpu_lsv import _backend, _job, _select
from gpu_lsv._memory import is_out_of_memory
from gpu_lsv._solvers.dense import checked
from gpu_lsv.montecarlo import Ensemble

strict = pytest.importorskip("array_api_strict")
needs_cupy = pytest.mark.skipif(importlib.util.find_spec("cupy") is None, reason="CuPy is not installed")


@pytest.fixture
def traffic(monkeypatch):
    """Counts the arrays that array-api-strict makes, and each way to read one back."""
    counts = Counter()
    array = type(strict.asarray(0))
    make = array._new.__func__

    def counted_make(cls, *arguments, **options):
        counts["calls"] += 1
        return make(cls, *arguments, **options)

    def counted_read(method):
        def read(self, *arguments, **options):
            counts["reads"] += 1
            counts["largest"] = max(counts["largest"], self.size)
            return method(self, *arguments, **options)

        return read

    monkeypatch.setattr(array, "_new", classmethod(counted_make))
    for name in ("__dlpack__", "__bool__", "__float__", "__int__", "__index__", "to_device"):
        monkeypatch.setattr(array, name, counted_read(getattr(array, name)))

    def measure(stack, **options):
        on_device = strict.asarray(stack, device=strict.Device("device1"))
        counts.clear()
        gpu_lsv.cluster_batch(on_device, 0.5, solver="krylov", **options)
        return dict(counts)

    return measure


@pytest.mark.slow
def test_calls_and_reads_hardly_grow_with_the_batch(traffic):
    stack = Ensemble("ncue").draw(512)[0]
    few, many = traffic(stack[:32]), traffic(stack)
    assert 0 < few["reads"] <= many["reads"] < 2 * few["reads"]
    assert 0 < few["calls"] <= many["calls"] < 2 * few["calls"]


@pytest.mark.parametrize("refine", [False, True])
def test_no_matrix_stack_is_read_back(traffic, refine):
    stack = Ensemble("ncbe").draw(16)[0]
    assert 0 < traffic(stack, refine=refine)["largest"] <= stack.size / 10


def test_import_is_light():
    code = "import sys, gpu_lsv; assert 'numpy' not in sys.modules; gpu_lsv.cluster([[1]]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"cupy", "torch", "pandas", "networkx", "matplotlib", "sklearn", "distributed"} & set(loaded)


def test_the_public_names():
    assert all(getattr(gpu_lsv, name) for name in gpu_lsv.__all__)
    assert {name for names in gpu_lsv._HOMES.values() for name in names} < set(gpu_lsv.__all__)


@needs_cupy
def test_cupy_has_every_function_that_the_core_calls():
    import array_api_compat.cupy

    used = set()
    for path in Path(gpu_lsv.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and (name := re.fullmatch(r"[\w.]*\bxp\.([\w.]+)", ast.unparse(node))):
                used.add(tuple(name[1].split(".")))
    assert {("linalg", "eigh"), ("take",), ("vecdot",)} <= used
    for parts in used:
        found = array_api_compat.cupy
        for part in parts:
            found = getattr(found, part)
    assert hasattr(array_api_compat.cupy.ndarray, "mT")


@needs_cupy
def test_the_real_cupy_without_a_driver(command):
    import cupy

    if cupy.cuda.runtime.driverGetVersion():
        pytest.skip("this machine has a driver")
    assert "no NVIDIA driver" in gpu_lsv.cluster(blocks([2, 2]), backend="auto").backend
    assert "numpy (no GPU in use: no NVIDIA driver" in " ".join(command("table1", "--samples", 1).out.split())
    refused = command("table1", "--samples", 1, "--backend", "cupy")
    assert (refused.status, refused.out) == (2, "")
    assert "no NVIDIA driver" in refused.err


def raising(error):
    def call(*_):
        raise error

    return call


def runtime_error(status):
    error = RuntimeError("from the runtime")
    error.status = status
    return error


@pytest.mark.parametrize(
    ("on_import", "count", "cause"),
    [
        (ModuleNotFoundError(name="cupy"), None, "CuPy is not installed"),
        (ImportError("libcudart.so"), None, "CUDA libraries are missing"),
        (None, raising(runtime_error(35)), "no NVIDIA driver"),
        (None, raising(runtime_error(100)), "no CUDA device 1"),
        (None, lambda: 1, "no CUDA device 1"),
        (None, lambda: 2, "CUDA libraries are missing or do not work"),
    ],
)
def test_each_failure_is_worded_as_itself(monkeypatch, on_import, count, cause):
    """Only the wording is tested here, by raising the errors that CuPy's source raises."""
    cuda = types.SimpleNamespace(runtime=types.SimpleNamespace(getDeviceCount=count), Device=raising(OSError("nvrtc")))
    real = importlib.import_module
    broken = raising(on_import) if on_import else lambda _: types.SimpleNamespace(cuda=cuda)
    importer = types.SimpleNamespace(import_module=lambda name: (broken if name == "cupy" else real)(name))
    monkeypatch.setattr(_select, "importlib", importer)
    monkeypatch.setattr(_select, "_gpu_problem", _select._gpu_problem.__wrapped__)
    with pytest.raises(gpu_lsv.BackendError, match=cause):
        gpu_lsv.cluster([[1]], backend="cupy", device=1)
    result = gpu_lsv.cluster([[1]], backend="auto", device=1)
    assert isinstance(result.labels, np.ndarray)
    assert cause in result.backend


def test_a_tensor_that_needs_gradients():
    torch = pytest.importorskip("torch")
    assert gpu_lsv.cluster(torch.tensor(blocks([3, 3], 0.01), requires_grad=True)).n_clusters == 2


@needs_cupy
def test_each_librarys_way_to_run_out_of_memory_is_known():
    from cupy_backends.cuda.api.runtime import CUDARuntimeError
    from cupy_backends.cuda.libs.cublas import CUBLASError
    from cupy_backends.cuda.libs.cusolver import CUSOLVERError

    assert all(map(is_out_of_memory, [CUDARuntimeError(2), CUBLASError(3), CUSOLVERError(2), MemoryError()]))
    assert not any(map(is_out_of_memory, [CUDARuntimeError(35), CUBLASError(7), CUSOLVERError(3)]))


@pytest.fixture
def as_if_with_a_gpu(monkeypatch):
    """Only the choice is tested, with the answers that a working GPU would give."""
    monkeypatch.setattr(_select, "_missing_gpu", lambda index: None)
    monkeypatch.setattr(_select, "_gpu_problem", lambda index: None)
    monkeypatch.setattr(_select, "gpu", lambda index, reason: _backend.cpu(f"as if on GPU {index}: {reason}"))


def test_auto_keeps_a_small_job_on_the_cpu_and_says_why(as_if_with_a_gpu):
    assert "too small" in gpu_lsv.cluster(blocks([100, 100], 0.01), backend="auto").backend
    assert "too small" in gpu_lsv.montecarlo.table1(samples=2).backend
    assert "GPU 1" in gpu_lsv.cluster([[1]], backend="auto", device=1).backend


@pytest.mark.parametrize(
    ("work", "entries", "cores", "is_on_gpu"),
    [
        (_job.SPLITTING, 8000 * 275**2, 2, True),
        (_job.SPLITTING, 8000 * 275**2, 16, False),
        (_job.SPLITTING, 800_000 * 275**2, 8, True),
        (_job.REFINING, 8000 * 275**2, 2, True),
        (_job.REFINING, 800_000 * 275**2, 8, False),
        (_job.GAP_SEARCH, 800_000 * 275**2, 2, False),
        (_job.ONE_DENSE_CHAIN, 8000**2, 1, False),
        (_job.ONE_SPARSE_CHAIN, 2e6, 8, False),
        (_job.ONE_SPARSE_CHAIN, 3e7, 8, True),
    ],
)
def test_auto_weighs_the_cores_the_size_and_the_work(as_if_with_a_gpu, monkeypatch, work, entries, cores, is_on_gpu):
    monkeypatch.setattr(_job, "allowed_cores", lambda: cores)
    reason = _select.select("auto", job=_job.Job(work, entries)).reason
    assert ("as if on GPU" in reason, "the GPU should be faster" in reason) == (is_on_gpu, is_on_gpu)
    assert work.name in reason
    assert (f"{cores} cores" if cores > 1 else "one core") in reason


@pytest.mark.parametrize(
    ("options", "work"),
    [({"tau": 0.1}, _job.SPLITTING), ({"tau": 0.1, "refine": True}, _job.REFINING), ({"tau": "auto"}, _job.GAP_SEARCH)],
)
def test_each_call_tells_auto_its_kind_of_work(as_if_with_a_gpu, monkeypatch, options, work):
    monkeypatch.setattr(_job, "_GPU_START_SECONDS", 0)
    T = blocks([3, 3], 0.01)
    assert work.name in gpu_lsv.cluster_batch([T, T], backend="auto", **options).backend
    study = gpu_lsv.montecarlo.simulate(Ensemble("ncue", (3, 3)), samples=2, workers=1, **options)
    assert work.name in study.backend
    assert "one core" in study.backend
    assert "one dense chain" in gpu_lsv.cluster(T, backend="auto", **options).backend
    assert "one sparse chain" in gpu_lsv.cluster(T, backend="auto", solver="sparse", **options).backend


class LikeAGpu(_backend.Backend):
    """A stand-in that is treated as a GPU, and whose arrays are array-api-strict's."""

    is_gpu = True

    def active(self):
        return contextlib.nullcontext()


@pytest.mark.parametrize("name", ["eigh", "svd"])
def test_a_diagonalisation_that_did_not_converge_is_done_again(monkeypatch, name):
    matrices = np.random.default_rng(0).random((3, 6, 6))
    matrices += matrices.mT
    exact = getattr(strict.linalg, name)
    error = strict.asarray(np.array([0, 1e-10, 0])[:, None, None] * np.eye(6)[::-1])
    monkeypatch.setattr(strict.linalg, name, lambda stack, **options: exact(stack + error, **options))
    found = getattr(checked, name)(LikeAGpu(strict, strict.Device("CPU_DEVICE")), strict.asarray(matrices))
    for ours, theirs in zip(found, getattr(np.linalg, name)(matrices), strict=True):
        assert np.abs(_backend.to_host(ours) - theirs).max() < 1e-13


def test_a_gpus_result_is_pickled_as_host_data(monkeypatch):
    result = gpu_lsv.cluster(strict.asarray(blocks([3, 3], 0.01)), refine=True)
    batch = gpu_lsv.cluster_batch(strict.asarray(blocks([3, 3], 0.01)[None]), 0.1)
    expected = _backend.to_host(result.labels), _backend.to_host(batch.labels)
    with monkeypatch.context() as patch:
        patch.setattr(_backend.Backend, "is_gpu", True)
        patch.setattr(strict.Device, "id", 1, raising=False)
        pickled = pickle.dumps((result, batch))
    assert b"array_api_strict" not in pickled
    for copy, labels in zip(pickle.loads(pickled), expected, strict=True):
        assert np.array_equal(copy.labels, labels)
        assert "from GPU 1" in copy.backend


def test_arguments_and_trajectories_may_be_arrays_of_any_library(xp):
    T = blocks([3, 3], 0.01)
    assert gpu_lsv.cluster(T, n_clusters=xp.asarray(2)).members == gpu_lsv.cluster(T, xp.asarray(0.1)).members
    steps = [0, 0, 1, 2, 2, 0]
    for given in (xp.asarray(steps), [xp.asarray(steps)], xp.asarray([steps, steps])):
        assert np.array_equal(gpu_lsv.from_trajectories(given), gpu_lsv.from_trajectories(steps))
    for tau in (xp.asarray(0.5), xp.asarray([0.5])):
        assert gpu_lsv.montecarlo.simulate(Ensemble("ncue", (3, 3)), tau, samples=1).rows[0].tau == 0.5


def test_a_dask_array_is_computed():
    lazy, T = pytest.importorskip("dask.array").from_array, blocks([3, 3], 0.01)
    assert gpu_lsv.cluster(lazy(T)).labels.tolist() == [0, 0, 0, 1, 1, 1]
    assert gpu_lsv.cluster_batch(lazy(T[None])).n_clusters.tolist() == [2]
    assert gpu_lsv.cluster_batch([lazy(T), lazy(T)]).n_clusters.tolist() == [2, 2]
    assert gpu_lsv.communities(lazy(T)).n_clusters == 2
    assert gpu_lsv.cluster(gpu_lsv.from_rates(lazy(T - np.eye(6)))).n_clusters == 2
    assert gpu_lsv.coupling_matrix(T, lazy(np.arange(6) // 3))[0, 1] == pytest.approx(0.01)
    assert gpu_lsv.from_trajectories(lazy(np.array([0, 1, 0, 1]))).states == (0, 1)
