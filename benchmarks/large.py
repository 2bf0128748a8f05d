"""Large chains: python benchmarks/large.py [CASE]. Without a case, each runs in a process of its own.

The cases are cells, direct, million, families, stand-in, planted, grid, cold and dense.
"""

import contextlib
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from families import cell_cycle, cells, four_wells, mesh, metropolis, planted, roads, wells
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigs, splu
from timing import paired, peak_megabytes, report, seconds

import gpu_lsv
from gpu_lsv.montecarlo import Ensemble, count_errors

# ARPACK is stopped after so many seconds.
PATIENCE = 30


def ours(T: sparse.csr_array, truth: np.ndarray, **options: object) -> float:
    results = []
    took = seconds(lambda: results.append(gpu_lsv.cluster(T, refine=True, progress=False, **options)))
    errors = count_errors(truth, results[0].labels)
    print(f"  {len(truth):,} states, {options}: {took:.1f} s, {errors:g} errors, peak {peak_megabytes():.0f} MB")
    return took


def with_memberships(T: sparse.csr_array, truth: np.ndarray | None = None, **options: object) -> float:
    """`truth` is -1 for a state that may go anywhere."""
    start = time.perf_counter()
    result = gpu_lsv.cluster(T, refine=True, progress=False, **options)
    k, took = result.memberships.shape[1], time.perf_counter() - start
    right = ""
    if truth is not None:
        wrong = count_errors(truth[truth >= 0], result.labels[truth >= 0])
        right = f", {100 - 100 * wrong / np.sum(truth >= 0):.2f} % right"
    print(f"  {T.shape[0]:,} states, k = {k}{right}: {took:.1f} s, peak {peak_megabytes():.0f} MB", flush=True)
    return took


def arpack(T: sparse.csr_array) -> float:
    start = time.perf_counter()

    def product(x: np.ndarray) -> np.ndarray:
        if time.perf_counter() - start > PATIENCE:
            print(f"  ARPACK had not finished after {PATIENCE} s")
            raise TimeoutError
        return T @ x

    with contextlib.suppress(TimeoutError):
        eigs(LinearOperator(T.shape, product, dtype=float), k=4, which="LR", tol=1e-8, ncv=40)
    return time.perf_counter() - start


def against_arpack(name: str, rounds: int, T: sparse.csr_array, truth: np.ndarray | None = None, **options) -> None:
    times = paired(rounds, arpack=lambda: arpack(T), ours=lambda: with_memberships(T, truth, **options))
    report(f"{name}, over ARPACK's four eigenvectors", times["ours"], times["arpack"])


def other_families() -> None:
    for neighbours in (8, 50):
        against_arpack(f"{neighbours} neighbours", 3, *cells(100_000, neighbours))
    against_arpack("A weak drift", 3, *cells(100_000, drift=0.5))
    against_arpack("A cell cycle in four phases", 1, cell_cycle(100_000), n_clusters=4)
    against_arpack("A mesh in four parts", 1, mesh(100_000), n_clusters=4)
    against_arpack("Roads", 1, *roads(100_000))


def against_a_direct_solve() -> None:
    T = cells(20_000)[0]
    result = gpu_lsv.cluster(T, refine=True)
    cores = [np.argmax(result.weights * (result.labels == j)) for j in range(result.n_clusters)]
    rest = np.setdiff1d(np.arange(T.shape[0]), cores)
    factors = splu(sparse.csc_array(sparse.eye_array(len(rest)) - T[rest][:, rest]), "MMD_AT_PLUS_A")
    error = np.abs(factors.solve(T[rest][:, cores].toarray()) - result.memberships[rest]).max()
    print(f"The memberships of 20,000 cells are within {error:.1g} of the chances to reach each cluster's core, by LU")


def on_the_stand_in() -> None:
    """Counts and the host's own time. The stand-in is no GPU, and the time of its operations is taken out."""
    sys.path.insert(0, str(Path(__file__).parent / "stand_in"))
    from cupy import traffic

    T = cells(100_000)[0]

    def host() -> float:
        traffic.__init__()
        return (
            seconds(lambda: gpu_lsv.cluster(T, refine=True, backend="cupy", progress=False).memberships)
            - traffic.seconds
        )

    times = paired(3, cpu=lambda: with_memberships(T), host=host)
    report("The host's own time over the CPU run's", times["host"], times["cpu"])
    for what, sizes in (("uploads", traffic.uploads), ("downloads", traffic.downloads)):
        second, first = np.sort(sizes)[-2:] / 1e6
        print(f"  {len(sizes)} {what} of {sum(sizes) / 1e6:.0f} MB; the largest are {first:.1f} and {second:.1f} MB")
    print(f"  {traffic.operations} array operations")


def against_spectral() -> None:
    T, truth = planted(100_000)
    from sklearn.cluster import SpectralClustering

    model = SpectralClustering(
        8, affinity="precomputed", eigen_solver="lobpcg", assign_labels="cluster_qr", random_state=0
    )
    with warnings.catch_warnings(action="ignore"):
        runs = {"theirs": lambda: seconds(lambda: model.fit(T + T.T))}
        runs["tau=0.1"], runs["auto"] = lambda: ours(T, truth, tau=0.1), lambda: ours(T, truth)
        times = paired(5, **runs)
    print(f"  scikit-learn: {count_errors(truth, model.labels_):g} errors")
    for rule in ("tau=0.1", "auto"):
        report(f"{rule} over scikit-learn", times[rule], times["theirs"])


def million() -> None:
    small, large = cells(100_000), cells(1_000_000)
    times = paired(1, small=lambda: with_memberships(*small), large=lambda: with_memberships(*large))
    report("1,000,000 cells over 100,000", times["large"], times["small"])


def grid() -> None:
    T, truth = four_wells(300)
    system = (sparse.eye_array(len(truth)) * (1 + 1e-9) - T).tocsc()
    times = paired(3, lu=lambda: seconds(lambda: splu(system)), ours=lambda: ours(T, truth, n_clusters=4))
    report("Four wells over one sparse LU", times["ours"], times["lu"])


def cold() -> None:
    for shape, barriers in ((100_000,), (40,)), ((316, 316), (20, 40)), ((46, 46, 46), (20, 40, 0)):
        energy, well = wells(shape, barriers)
        print(f"Wells of {barriers} kT on a grid of {shape}")
        ours(metropolis(energy), well, n_clusters=int(well.max()) + 1)


def dense() -> None:
    T = Ensemble("ncue", sizes=(1500, 1300, 800, 400)).draw(1)[0][0]
    results = {}

    def run(solver: str) -> float:
        return seconds(lambda: results.update({solver: gpu_lsv.cluster(T, tau=0.5, solver=solver)}))

    times = paired(1, svd=lambda: run("svd"), krylov=lambda: run("krylov"))
    print(f"  same partition: {np.array_equal(results['svd'].labels, results['krylov'].labels)}")
    report("4,000 dense states, svd over krylov", times["svd"], times["krylov"])


if __name__ == "__main__":
    cases = {
        "cells": lambda: against_arpack("100,000 cells", 5, *cells(100_000)),
        "direct": against_a_direct_solve,
        "million": million,
        "families": other_families,
        "stand-in": on_the_stand_in,
        "planted": against_spectral,
        "grid": grid,
        "cold": cold,
        "dense": dense,
    }
    if len(sys.argv) > 1:
        gpu_lsv.cluster([[1.0]], refine=True)  # The imports are not timed.
        cases[sys.argv[1]]()
    else:
        for name in cases:
            subprocess.run([sys.executable, __file__, name], check=True)
