"""communities beside Leiden, Infomap and scikit-learn: python benchmarks/networks.py [FOLDER] [NAME ...]

FOLDER holds NAME.npz, a SciPy sparse matrix of weights, and NAME.labels.npy, with -1 for an unknown group.
Without one, graphs are made here. `python benchmarks/networks.py large` times a million nodes.
It needs leidenalg, infomap and scikit-learn.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from families import planted_graph
from scipy import sparse
from threadpoolctl import threadpool_limits
from timing import paired, peak_megabytes, report, seconds

import gpu_lsv


def edges_of(weights):
    both = sparse.triu(weights + weights.T).tocoo()
    return list(zip(both.row.tolist(), both.col.tolist(), strict=True)), both.data.tolist()


def leiden(weights, k):
    import igraph
    import leidenalg

    pairs, values = edges_of(weights)
    graph = igraph.Graph(weights.shape[0], pairs)
    return leidenalg.find_partition(graph, leidenalg.ModularityVertexPartition, weights=values, seed=0).membership


def infomap(weights, k):
    from infomap import Infomap

    search = Infomap(two_level=True, silent=True, seed=1)
    search.add_links((*pair, value) for pair, value in zip(*edges_of(weights), strict=True))
    search.run()
    modules = search.get_modules()
    return [modules.get(node, -1) for node in range(weights.shape[0])]


def spectral(weights, k):
    from sklearn.cluster import SpectralClustering

    both = sparse.csr_matrix(weights + weights.T)
    both.indices, both.indptr = both.indices.astype(np.int32), both.indptr.astype(np.int32)
    return SpectralClustering(
        k, affinity="precomputed", eigen_solver="lobpcg", assign_labels="cluster_qr", random_state=0
    ).fit_predict(both)


METHODS = {
    "gpu_lsv": lambda weights, k: gpu_lsv.communities(weights, progress=False).labels,
    "Leiden": leiden,
    "Infomap": infomap,
    "gpu_lsv, told k": lambda weights, k: gpu_lsv.communities(weights, n_clusters=k, progress=False).labels,
    "scikit-learn, told k": spectral,
}


def graphs(folder=None, *names):
    if folder is None:
        for groups, mixing in ((4, 0.2), (20, 0.3), (20, 0.5), (100, 0.3)):
            yield f"{groups} planted groups, mixing {mixing}", *planted_graph(5000, groups, mixing=mixing)
        return
    for name in names or sorted(path.stem for path in Path(folder).glob("*.npz")):
        yield (
            name,
            sparse.csr_array(sparse.load_npz(Path(folder, f"{name}.npz")), dtype=float),
            np.load(Path(folder, f"{name}.labels.npy")),
        )


def scored(method, weights, groups):
    """The adjusted mutual information on the nodes of known group, and the time."""
    from sklearn.metrics import adjusted_mutual_info_score

    found, known = [], groups >= 0
    taken = seconds(lambda: found.extend(method(weights, len(np.unique(groups[known])))))
    return adjusted_mutual_info_score(groups[known], np.array(found)[known]), taken


def table(arguments):
    print("| Graph | Nodes |", " | ".join(METHODS), "|\n|---|---|" + "---|" * len(METHODS))
    for method in METHODS.values():
        scored(method, *planted_graph(200, 2))  # Imports are not timed.
    rows = []
    for name, weights, groups in graphs(*arguments):
        order = np.random.default_rng(0).permutation(len(groups))
        rows.append([scored(method, weights[order][:, order], groups[order]) for method in METHODS.values()])
        print(f"| {name} | {len(groups):,} |", " | ".join(f"{score:.3f}" for score, _ in rows[-1]), "|", flush=True)
    scores, times = np.array(rows).T
    print("| **Mean** | |", " | ".join(f"{each:.3f}" for each in scores.mean(axis=1)), "|")
    print("| **Seconds in all** | |", " | ".join(f"{each:.1f}" for each in times.sum(axis=1)), "|")


def large():
    def run(n):
        score, taken = scored(METHODS["gpu_lsv"], *planted_graph(n, 20))
        print(f"  {n:,} nodes: {taken:.1f} s, AMI {score:.3f}, peak {peak_megabytes():.0f} MB", flush=True)
        return taken

    times = paired(1, small=lambda: run(100_000), large=lambda: run(1_000_000))
    report("A million nodes over a tenth of that", times["large"], times["small"])


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        large() if sys.argv[1:] == ["large"] else table(sys.argv[1:])
