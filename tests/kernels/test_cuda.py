"""The CUDA sources compile, and their logic is right on host threads. None of this runs on a GPU."""

import ctypes
import importlib.util
import os
import re
import shutil
from pathlib import Path

import host_threads
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import plain

from gpu_lsv._backend import cpu, to_host
from gpu_lsv._chains.dense import DenseChains
from gpu_lsv._cli.doctor import kernel_facts
from gpu_lsv._kernels import cuda
from gpu_lsv._rules.rule import Rule
from gpu_lsv._rules.stopping import solve
from gpu_lsv._solvers.dense import compiled
from gpu_lsv._solvers.dense.krylov import solve_krylov
from gpu_lsv.montecarlo import Ensemble, _draw, _work
from gpu_lsv.montecarlo._ensemble import seeds_for
from gpu_lsv.montecarlo._paper import TABLE_1

SAMPLES_A_ROW = 25 if os.environ.get("GPU_LSV_LONG_TESTS") else 1
PLAN = _work.Plan((_work.Setting(Ensemble("ncbe", (20, 14, 9), q=0.03), (0.5,)),), samples=6, seed=0, refine=False)


@pytest.fixture(scope="module")
def nvrtc():
    if not all(importlib.util.find_spec(name) for name in ("cupy", "nvidia", "nvidia.cuda_nvrtc")):
        pytest.skip("CuPy and NVRTC are not installed")
    (folder,) = importlib.util.find_spec("nvidia.cuda_nvrtc").submodule_search_locations
    for library in [*Path(folder).glob("lib/libnvrtc-builtins.so.*"), Path(folder) / "lib/libnvrtc.so.12"]:
        ctypes.CDLL(str(library), ctypes.RTLD_GLOBAL)
    return importlib.import_module("cupy_backends.cuda.libs.nvrtc")


@pytest.mark.parametrize("architecture", ["sm_70", "sm_86", "sm_90"])
@pytest.mark.parametrize("name", cuda.SOURCES)
def test_nvrtc_compiles_each_kernel_without_spills(nvrtc, name, architecture):
    program = nvrtc.createProgram(cuda.source_of(name), cuda.SOURCES[name], [], [])
    nvrtc.compileProgram(program, [f"-arch={architecture}", "--ptxas-options=-v", "--no-cache"])
    log = nvrtc.getProgramLog(program)
    assert name.encode() in nvrtc.getCUBIN(program)
    assert set(re.findall(r"(\d+) bytes spill", log)) == {"0"}, log


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    if not shutil.which("g++"):
        pytest.skip("there is no C++ compiler")
    return host_threads.build(tmp_path_factory.mktemp("cuda"))


def statistics(backend):
    ((_, scores),) = _work.work(PLAN, [_work.Chunk(0, range(6))], "auto", backend)
    return scores


@pytest.fixture(scope="module")
def backend(library):
    return host_threads.backend_on(host_threads.HostThreads(library, threads=3))


@pytest.mark.parametrize("row", range(8))
def test_table1_samples_give_the_plain_recursions_answer(backend, row):
    kind, q, tau, _ = TABLE_1[row]
    seeds = seeds_for(Ensemble(kind, q=q), range(SAMPLES_A_ROW), seed=row)
    stack = _draw.on_device(_draw.draw_kernel(backend), seeds)
    assert_array_equal(to_host(stack), _draw._by_arrays(seeds))
    solution = solve(DenseChains.of_valid(backend, stack), Rule(tau), solve_krylov)
    expected = [plain(T, tau) for T in to_host(stack)]
    assert_array_equal(solution.labels, [each[0] for each in expected])
    assert_allclose(solution.weights, [each[1] for each in expected], rtol=0, atol=1e-7)
    assert backend.cuda.faults["examine_nodes"] == ""


@pytest.mark.parametrize("threads", [1, pytest.param(cuda.THREADS, marks=pytest.mark.slow)])
def test_a_study_gives_the_hosts_statistics_in_few_launches(library, threads):
    launch = host_threads.HostThreads(library, threads)
    backend = host_threads.backend_on(launch)
    backend.cuda.faults.update(dict.fromkeys(cuda.SOURCES, ""))
    assert_allclose(statistics(backend), statistics(cpu()), rtol=0, atol=1e-7)
    assert 4 <= launch.launches <= 7


def test_no_matrix_crosses_the_bus_in_a_study(library, monkeypatch):
    backend, moved = host_threads.backend_on(host_threads.HostThreads(library, 1)), []
    statistics(backend)
    array, upload = type(backend.xp.asarray(0)), backend.xp.asarray
    read = array.__dlpack__
    monkeypatch.setattr(backend.xp, "asarray", lambda host, **to: moved.append(host.size) or upload(host, **to))
    monkeypatch.setattr(array, "__dlpack__", lambda self, **how: moved.append(self.size) or read(self, **how))
    statistics(backend)
    assert 0 < max(moved) < 43**2


def fails_to_launch(launch, name, blocks, arguments):
    raise RuntimeError("CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES: too many resources requested for launch")


def goes_wrong(launch, name, blocks, arguments):
    launch(name, blocks, arguments)
    arguments[-1][...] *= 1 + 1e-4 * backend_noise(arguments[-1])


def backend_noise(array):
    return array.__array_namespace__().asarray(np.random.default_rng(0).random(array.shape), device=array.device)


@pytest.mark.parametrize("broken", cuda.SOURCES)
@pytest.mark.parametrize(("fault", "words"), [(fails_to_launch, "OUT_OF_RESOURCES"), (goes_wrong, "disagrees")])
def test_a_faulty_kernel_is_replaced_and_reported(library, broken, fault, words):
    sound = host_threads.HostThreads(library, 1)
    backend = host_threads.backend_on(
        lambda name, *rest: fault(sound, name, *rest) if name == broken else sound(name, *rest)
    )
    assert_allclose(statistics(backend), statistics(cpu()), rtol=0, atol=1e-7)
    assert [name for name, verdict in kernel_facts(backend) if verdict.startswith("OFF")] == [broken]
    assert re.search(f"replace the kernel {broken}: .*{words}", str(backend))


def test_the_self_check_finds_a_fault_that_only_a_blocks_second_node_shows(tmp_path):
    for source in host_threads.SOURCES.glob("*.cu"):
        shutil.copy(source, tmp_path)
    text, own_states = (tmp_path / "examine.cu").read_text(), "states + first[node]"
    assert text.count(own_states) == 1
    (tmp_path / "examine.cu").write_text(text.replace(own_states, "states + first[begin + blockIdx.x]"))
    faulty = host_threads.backend_on(host_threads.HostThreads(host_threads.build(tmp_path, "-O0", sources=tmp_path), 1))
    assert compiled.device_kernel(faulty) is None


@pytest.mark.parametrize("n", [1, 2, 7, 131, 2051])
def test_draws_have_the_hosts_bits_whether_or_not_a_row_fits_in_shared_memory(backend, n):
    seeds = seeds_for(Ensemble("ncbe", (n,), p=min(1, 1.5 / n)), range(1), seed=n)
    assert_array_equal(to_host(_draw.on_device(_draw.draw_kernel(backend), seeds)), _draw.on_host(seeds))


def test_the_widest_node(backend):
    stack = Ensemble("ncue", (300, cuda.WIDEST_NODE - 300)).draw(1)[0]
    solution = solve(DenseChains.of_valid(backend, backend.put(stack)), Rule(0.5), solve_krylov)
    labels, weights = plain(stack[0], 0.5)[:2]
    assert_array_equal(solution.labels[0], labels)
    assert_allclose(solution.weights[0], weights, rtol=0, atol=1e-7)


def test_a_level_is_cut_into_short_launches_with_scratch_that_fits(library, monkeypatch):
    sound, seen = host_threads.HostThreads(library, 1), []

    def launch(name, blocks, arguments):
        if name == "examine_nodes":
            seen.append((blocks, int(arguments[1] - arguments[0]), 8 * arguments[-3].size))
        sound(name, blocks, arguments)

    free_bytes = 2_400_000
    backend = host_threads.backend_on(launch, free_bytes)
    backend.cuda.faults.update(dict.fromkeys(cuda.SOURCES, ""))
    monkeypatch.setattr(cuda, "_BYTES_A_LAUNCH", 8 * 43**2 * 343 * 3.5)
    assert_allclose(statistics(backend), statistics(cpu()), rtol=0, atol=1e-7)
    assert [(blocks, nodes) for blocks, nodes, _ in seen[:2]] == [(2, 3), (2, 3)]
    assert max(scratch for *_, scratch in seen) <= free_bytes / 4


def test_a_device_that_runs_out_of_memory_draws_fewer_samples(library):
    sound, counts = host_threads.HostThreads(library, 1), []

    def cramped(name, blocks, arguments):
        if name == "draw_samples":
            counts.append(blocks)
            if blocks > 3:
                raise RuntimeError("cudaErrorMemoryAllocation: out of memory")
        sound(name, blocks, arguments)

    assert_allclose(statistics(host_threads.backend_on(cramped)), statistics(cpu()), rtol=0, atol=1e-7)
    assert counts[-3:] == [6, 3, 3]
