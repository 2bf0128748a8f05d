"""``gpu-lsv doctor``: what to paste into a bug report."""

import importlib.metadata
import platform
import time
from argparse import Namespace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_info

from .. import __version__, _kernels
from .._api import cluster, cluster_batch
from .._arrays import Host
from .._backend import Backend, to_host
from .._chains.dense import stay_kernel
from .._errors import BackendError
from .._layout import text_table, wrapped
from .._linalg.gth import invert_kernel
from .._memory import allowed_cores
from .._select import gpu_names, select
from .._solvers.dense import compiled
from .._threads import one_blas_thread
from ..montecarlo import Ensemble, table1
from ..montecarlo._draw import draw_kernel

_PACKAGES = ("numpy", "scipy", "array-api-compat", "cupy", "cupy-cuda12x", "cupy-cuda13x", "distributed", "matplotlib")
_SAMPLES = 12
_TAU = 0.5
_SELF_CHECK = "Self-check: {} Table 1 samples and 3 degenerate chains, against numpy's svd, on one BLAS thread."


def run(arguments: Namespace) -> int:
    facts = [["gpu_lsv", __version__], ["Python", f"{platform.python_version()} on {platform.platform()}"]]
    for package in _PACKAGES:
        facts += [[package, found.version] for found in importlib.metadata.distributions(name=package)][:1]
    for pool in threadpool_info():
        if pool["user_api"] == "blas":
            facts.append(["BLAS", f"{pool['internal_api']} {pool['version']}, {pool.get('architecture', 'any CPU')}"])
    built = f"compiled, for {_kernels.instructions}"
    facts.append(["C kernels", built if _kernels.cpu else "not compiled: install again with GCC or Clang for speed"])
    facts.append(["cores", str(allowed_cores())])
    runs = [("numpy", "svd"), ("numpy", "krylov"), ("numpy", "sparse")]
    gpu = None
    try:
        gpu = select("cupy", arguments.device)
        for i, name in enumerate(gpu_names()):
            facts.append([f"GPU {i}", f"{name} (checked below)" if i == gpu.device.id else name])
        facts += kernel_facts(gpu)
        runs += [("cupy", "svd"), ("cupy", "krylov")]
    except BackendError as error:
        facts.append(["GPU", f"none. {error}"])
    print(text_table(facts, left=(0, 1)))

    stack = np.concatenate([Ensemble(kind).draw(_SAMPLES // 2)[0] for kind in ("ncue", "ncbe")])
    print(f"\n{wrapped(_SELF_CHECK.format(_SAMPLES))}")
    rows, reference = [["backend", "solver", "samples/s", "partitions and weights"]], None
    for backend, solver in runs:
        try:
            with one_blas_thread():
                found, rate = _check(stack, backend, solver, arguments.device if backend == "cupy" else None)
            verdict = "reference" if reference is None else "agree" if _same(found, reference) else "DISAGREE"
            reference = reference or found
            rows.append([backend, solver, f"{rate:.0f}", verdict])
        except Exception as error:  # Whatever a new card or driver throws belongs in the report.
            rows.append([backend, solver, "", f"FAILED: {type(error).__name__}: {error}"])
    print(text_table(rows, left=(0, 1, 3)))
    verdicts = [row[3] for row in rows[1:]]
    if arguments.benchmark:
        print(f"\nBenchmark: Table 1 with {arguments.samples:,} samples a row, after a run to warm up.")
        rows = _benchmark(gpu, arguments.samples)
        verdicts += [row[3] for row in rows[1:]]
        print(text_table(rows, left=(0, 3)))
    has_faulty_kernel = gpu is not None and gpu.cuda is not None and bool(gpu.cuda.notes())
    return 0 if set(verdicts) <= {"reference", "agree"} and not has_faulty_kernel else 1


def kernel_facts(gpu: Backend) -> list[list[str]]:
    """Each CUDA kernel is compiled, launched and compared with its twin."""
    assert gpu.cuda is not None
    with gpu.active():
        for check in (draw_kernel, compiled.device_kernel, stay_kernel, invert_kernel):
            check(gpu)
    return [[name, f"OFF: {fault}" if fault else "agrees with its twin"] for name, fault in gpu.cuda.faults.items()]


def _benchmark(gpu: Backend | None, samples: int) -> list[list[str]]:
    ways: dict[str, dict[str, Any]] = {"CPU, one core": {"backend": "numpy", "workers": 1}}
    ways["CPU, all cores"] = {"backend": "numpy", "workers": allowed_cores()}
    if gpu is not None:
        ways[f"GPU {gpu.device.id}"] = {"backend": "cupy", "device": gpu.device.id}
    rows, reference = [["where", "seconds", "samples/s", "figures"]], None
    for where, options in ways.items():
        table1(samples=1, backend=options["backend"], device=options.get("device"))
        start = time.perf_counter()
        means = [np.array(list(row.mean.values())) for row in table1(samples=samples, **options).rows]
        taken = time.perf_counter() - start
        verdict = "reference" if reference is None else "agree" if _same(means, reference) else "DISAGREE"
        reference = reference or means
        rows.append([where, f"{taken:.2f}", f"{len(means) * samples / taken:,.0f}", verdict])
    return rows


def _degenerate() -> Host:
    """Two blocks that are decoupled, nearly so, and plainly coupled: each takes another path through a solver."""
    blocks = np.kron(np.eye(2), [[0.5, 0.25, 0.25], [0.25, 0.25, 0.5], [0.5, 0.375, 0.125]])
    return np.stack([(1 - weak) * blocks + weak / 6 for weak in (0, 1e-14, 1e-2)])


def _check(stack: Host, backend: str, solver: str, device: int | None) -> tuple[list[Host], float]:
    """Labels and weights, in turn, of every check; and the speed of the plain one, once warm."""

    def solve(chains: Host, refine: bool = False) -> list[Host]:
        if solver == "sparse":
            results = [cluster(each, _TAU, refine=refine, solver=solver) for each in chains]
            return [np.stack([each.labels for each in results]), np.stack([each.weights for each in results])]
        batch = cluster_batch(chains, _TAU, refine=refine, solver=solver, backend=backend, device=device)
        return [to_host(batch.labels), to_host(batch.weights)]

    found = solve(_degenerate()) + solve(stack[::3], refine=True)
    start = time.perf_counter()
    found += solve(stack)
    return found, len(stack) / (time.perf_counter() - start)


def _same(found: list[Host], reference: list[Host]) -> bool:
    return all(np.allclose(ours, theirs, rtol=0, atol=1e-7) for ours, theirs in zip(found, reference, strict=True))
