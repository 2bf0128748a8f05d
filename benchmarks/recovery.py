"""How often tau="auto" with refine finds the planted clusters, or rightly none: python benchmarks/recovery.py"""

import numpy as np

import gpu_lsv
from gpu_lsv.montecarlo import Ensemble, simulate

SEED = 2
SAMPLES = 500
SETTINGS = [(kind, q) for kind in ("ncue", "ncbe") for q in (0.0095, 0.05, 0.2)]
SIZES = [
    (100, 100, 50, 25),
    (70, 45),
    (90, 60, 30),
    (60, 50, 40, 30, 30, 20),
    (25,) * 10,
    (100, 100, 50, 12),
    (12, 8, 6),
]

if __name__ == "__main__":
    print("| Sizes |", " | ".join(f"{kind.upper()} {q}" for kind, q in SETTINGS), "|\n|---|" + "---|" * len(SETTINGS))
    for sizes in SIZES:
        ensembles = [Ensemble(kind, sizes, q=q) for kind, q in SETTINGS]
        rows = simulate(ensembles, "auto", samples=SAMPLES, seed=SEED, refine=True).rows
        print(f"| {sizes} |", " | ".join(f"{row.mean['recovered_percent']:.1f}" for row in rows), "|", flush=True)
    for n in (3, 5, 10, 30, 100, 275):
        X = np.random.default_rng(SEED).random((1000, n, n))
        found = gpu_lsv.cluster_batch(X / X.sum(axis=2, keepdims=True)).n_clusters
        print(f"Uniform random chains of {n} states: one cluster in {np.mean(found == 1):.1%}")
