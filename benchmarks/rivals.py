"""Quality and time beside PCCA+ and spectral clustering, all told k: python benchmarks/rivals.py

With the argument `pairs`, it only times `refine` and scikit-learn in turns.
It needs deeptime, pygpcca and scikit-learn, and the paper's data sets.
"""

import statistics
import sys
import warnings
from functools import partial

import numpy as np
from deeptime.markov import pcca
from pygpcca import GPCCA
from sklearn.cluster import SpectralClustering
from threadpoolctl import threadpool_limits
from timing import paired, report, seconds

import gpu_lsv
from gpu_lsv.montecarlo import Ensemble, count_errors

SAMPLES = 20
PAIRS = 21


def spectral(T: np.ndarray, k: int) -> np.ndarray:
    """It wants a symmetric affinity, and the stationary flow is the one whose normalised cut is our objective."""
    pi = np.linalg.solve(np.eye(len(T)) - T.T + 1, np.ones(len(T)))
    flow = np.maximum(pi, 0)[:, None] * T
    model = SpectralClustering(k, affinity="precomputed", assign_labels="cluster_qr", random_state=0)
    return model.fit_predict(flow + flow.T)


METHODS = {
    "gpu_lsv": lambda T, k: gpu_lsv.cluster(T, n_clusters=k).labels,
    "gpu_lsv, refine": lambda T, k: gpu_lsv.cluster(T, n_clusters=k, refine=True).labels,
    "pyGPCCA": lambda T, k: GPCCA(T, z="LR", method="brandts").optimize(k).macrostate_assignment,
    "deeptime PCCA+": lambda T, k: pcca(T, k).assignments,
    "scikit-learn": spectral,
}
PAIRED = ("gpu_lsv, refine", "scikit-learn")


def cell(name: str, chains: list[np.ndarray], k: int, planted: np.ndarray | None) -> str:
    found: list[np.ndarray] = []
    try:
        times = [seconds(lambda T=T: found.append(METHODS[name](T, k))) for T in chains]
    except (ValueError, AssertionError) as error:  # deeptime asserts that its eigenvectors are sound.
        return "refuses: not reversible" if "detailed balance" in str(error) else f"fails: {str(error)[:30]}"
    if planted is not None:
        quality = f"{sum(count_errors(*pair) == 0 for pair in zip(planted, found, strict=True))}/{len(found)}"
    else:
        used, labels = np.unique(found[0], return_inverse=True)
        quality = f"{gpu_lsv.coupling_matrix(chains[0], labels, 'stationary').diagonal().mean():.4f}"
        quality += f" ({len(used)} clusters)" * (len(used) != k)
    return f"{quality}, {1000 * statistics.median(times):,.0f} ms"


def all_cases() -> list:
    cases = [
        (name, [np.asarray(gpu_lsv.datasets.load(name))] * 3, k, None)
        for name, k in (("ph300", 7), ("ph500", 7), ("airports", 7), ("authors", 14))
    ]
    for kind, q in (("ncue", 0.05), ("ncbe", 0.2)):
        stack, planted = Ensemble(kind, q=q).draw(SAMPLES)
        cases.append((f"{kind.upper()}, q = {q}", list(stack), 4, planted))
    return cases


def beside_scikit_learn(cases: list) -> None:
    for title, chains, k, _ in cases:
        ours, theirs = (partial(seconds, partial(METHODS[name], chains[0], k)) for name in PAIRED)
        times = paired(PAIRS, ours=ours, theirs=theirs)
        report(f"{title}, refine over scikit-learn", times["ours"], times["theirs"])


def table(cases: list) -> None:
    print("| Chain | k |", " | ".join(METHODS), "|\n|---|---|" + "---|" * len(METHODS))
    for title, chains, k, planted in cases:
        print(f"| {title} | {k} |", " | ".join(cell(name, chains, k, planted) for name in METHODS), "|", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        if sys.argv[1:] != ["pairs"]:
            table(all_cases())
        beside_scikit_learn(all_cases())
