"""Large chains: python benchmarks/large.py [planted | million | grid | cold | dense]. Each runs in a process."""

import subprocess
import sys
import warnings

import numpy as np
from families import four_wells, metropolis, planted, wells
from scipy import sparse
from scipy.sparse.linalg import splu
from timing import paired, peak_megabytes, report, seconds

import gpu_lsv
from gpu_lsv.montecarlo import Ensemble, count_errors


def ours(T: sparse.csr_array, truth: np.ndarray, **options: object) -> float:
    results = []
    time = seconds(lambda: results.append(gpu_lsv.cluster(T, refine=True, progress=False, **options)))
    errors = count_errors(truth, results[0].labels)
    print(f"  {len(truth):,} states, {options}: {time:.1f} s, {errors:g} errors, peak {peak_megabytes():.0f} MB")
    return time


def against_spectral() -> None:
    T, truth = planted(100_000)
    ours(T, truth, tau=0.1)
    ours(T, truth, tau="auto")
    from sklearn.cluster import SpectralClustering

    model = SpectralClustering(
        8, affinity="precomputed", eigen_solver="lobpcg", assign_labels="cluster_qr", random_state=0
    )
    with warnings.catch_warnings(action="ignore"):
        times = paired(3, theirs=lambda: seconds(lambda: model.fit(T + T.T)), ours=lambda: ours(T, truth, tau=0.1))
    print(f"  scikit-learn: {count_errors(truth, model.labels_):g} errors")
    report("scikit-learn over ours", times["theirs"], times["ours"])


def million() -> None:
    small, large = planted(100_000), planted(1_000_000)
    times = paired(3, small=lambda: ours(*small, tau=0.1), large=lambda: ours(*large, tau=0.1))
    report("1,000,000 states over 100,000", times["large"], times["small"])


def grid() -> None:
    T, truth = four_wells(300)
    system = (sparse.eye_array(len(truth)) * (1 + 1e-9) - T).tocsc()
    times = paired(3, lu=lambda: seconds(lambda: splu(system)), ours=lambda: ours(T, truth, n_clusters=4))
    report("Four wells over one sparse LU", times["ours"], times["lu"])


def cold() -> None:
    for shape, barriers in ((100_000,), (40,)), ((316, 316), (20, 40)), ((46, 46, 46), (20, 40, 0)):
        energy, well = wells(shape, barriers)
        print(f"Wells of {barriers} kT on a grid of {shape}")
        ours(metropolis(energy), well, n_clusters=well.max() + 1)


def dense() -> None:
    T = Ensemble("ncue", sizes=(1500, 1300, 800, 400)).draw(1)[0][0]
    results = {}

    def run(solver: str) -> float:
        return seconds(lambda: results.update({solver: gpu_lsv.cluster(T, tau=0.5, solver=solver)}))

    times = paired(1, svd=lambda: run("svd"), krylov=lambda: run("krylov"))
    print(f"  same partition: {np.array_equal(results['svd'].labels, results['krylov'].labels)}")
    report("4,000 dense states, svd over krylov", times["svd"], times["krylov"])


if __name__ == "__main__":
    cases = {"planted": against_spectral, "million": million, "grid": grid, "cold": cold, "dense": dense}
    if len(sys.argv) > 1:
        cases[sys.argv[1]]()
    else:
        for name in cases:
            subprocess.run([sys.executable, __file__, name], check=True)
