"""communities beside igraph's Leiden, Infomap and scikit-learn: python benchmarks/networks.py [FOLDER] [NAME ...]

FOLDER holds NAME.npz, a SciPy sparse matrix of weights, and NAME.labels.npy, with -1 for an unknown group.
Without one, graphs are made here. It needs igraph and scikit-learn, and includes infomap if that is installed.
`python benchmarks/networks.py large` times a million nodes beside igraph.
`python benchmarks/networks.py chance` counts the random networks whose communities are called chance.
"""

import importlib.util
import itertools
import random
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import igraph
import numpy as np
import random_networks
from families import planted_graph
from scipy import sparse
from sklearn.cluster import SpectralClustering
from sklearn.metrics import adjusted_mutual_info_score
from threadpoolctl import threadpool_limits
from timing import peak_megabytes, report

import gpu_lsv

ROUNDS = 3
RECOVERED = 0.9  # the least adjusted mutual information with the planted groups


def timed(call):
    """Its labels and its CPU time."""
    start = time.process_time()
    labels = call()
    return np.array(labels), time.process_time() - start


def edges_of(weights):
    """Each edge once. A symmetric matrix has each in both directions."""
    is_symmetric = (weights != weights.T).nnz == 0
    edges = sparse.triu(weights if is_symmetric else weights + sparse.tril(weights, -1).T).tocoo()
    return np.column_stack([edges.row, edges.col]), edges.data.tolist()


def as_igraph(weights):
    pairs, values = edges_of(weights)
    return igraph.Graph(weights.shape[0], pairs, edge_attrs={"weight": values})


def ours(weights, k=None):
    """Like the other methods, it returns the call that is timed."""
    return lambda: gpu_lsv.communities(weights, n_clusters=k, progress=False).labels


def leiden(weights, k=None):
    """With igraph's defaults but for the objective. Its graph is built before the clock starts."""
    graph = as_igraph(weights)
    return lambda: graph.community_leiden("modularity", weights="weight").membership


def infomap(weights, k):
    from infomap import Infomap

    search = Infomap(two_level=True, silent=True, seed=1)
    pairs, values = edges_of(weights)
    search.add_links((*pair, value) for pair, value in zip(pairs.tolist(), values, strict=True))
    search.run()
    modules = search.get_modules()
    return [modules.get(node, -1) for node in range(weights.shape[0])]


def spectral(weights, k):
    both = sparse.csr_matrix(weights + weights.T)
    both.indices, both.indptr = both.indices.astype(np.int32), both.indptr.astype(np.int32)
    return SpectralClustering(
        k, affinity="precomputed", eigen_solver="lobpcg", assign_labels="cluster_qr", random_state=0
    ).fit_predict(both)


METHODS = {
    "gpu_lsv": lambda weights, k: ours(weights),
    "igraph": leiden,
    "Infomap": lambda weights, k: partial(infomap, weights, k),
    "gpu_lsv, told k": ours,
    "scikit-learn, told k": lambda weights, k: partial(spectral, weights, k),
}
if not importlib.util.find_spec("infomap"):
    del METHODS["Infomap"]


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
    """The adjusted mutual information on the nodes of known group, the modularity by igraph, and the time."""
    known = groups >= 0
    labels, taken = timed(method(weights, len(np.unique(groups[known]))))
    modularity = as_igraph(weights).modularity((labels + 1).tolist(), "weight")
    return adjusted_mutual_info_score(groups[known], labels[known]), modularity, taken


def table(arguments):
    """Each figure is the mean over some orders of the nodes."""
    print("| Graph | Nodes |", " | ".join(METHODS), "|\n|---|---|" + "---|" * len(METHODS))
    for method in METHODS.values():
        scored(method, *planted_graph(200, 2))  # Imports are not timed.
    rows = []
    for name, weights, groups in graphs(*arguments):
        orders = [np.random.default_rng(seed).permutation(len(groups)) for seed in range(ROUNDS)]
        rounds = [[scored(each, weights[to][:, to], groups[to]) for each in METHODS.values()] for to in orders]
        rows.append(np.mean(rounds, axis=0))
        print(f"| {name} | {len(groups):,} |", " | ".join(f"{each:.3f}" for each in rows[-1][:, 0]), "|", flush=True)
    scores, modularities, times = np.array(rows).T
    totals, peer = times.sum(axis=1), list(METHODS).index("igraph")
    print("| **Mean** | |", " | ".join(f"{each:.3f}" for each in scores.mean(axis=1)), "|")
    print("| **Mean modularity** | |", " | ".join(f"{each:.4f}" for each in modularities.mean(axis=1)), "|")
    print("| **Seconds in all** | |", " | ".join(f"{each:.2f}" for each in totals), "|")
    print("| **Over igraph's** | |", " | ".join(f"{each:.1f}" for each in totals / totals[peer]), "|")


def large():
    weights, groups = planted_graph(1_000_000, 20)
    times = {}
    for name, method in (("gpu_lsv", ours), ("igraph", leiden)):
        labels, times[name] = timed(method(weights))
        score = adjusted_mutual_info_score(groups, labels)
        print(f"{name}: AMI {score:.3f}, peak so far {peak_megabytes():.0f} MB", flush=True)
    report("A million nodes, over igraph's time", [times["gpu_lsv"]], [times["igraph"]])


def verdicts(kind, *, is_planted):
    """For one network after another, whether it is called chance. Planted groups count only if they are recovered."""
    for seed in itertools.count():
        weights, groups = random_networks.draw(kind, seed, is_planted=is_planted)
        result = gpu_lsv.communities(weights, progress=False)
        if not is_planted or adjusted_mutual_info_score(groups, result.labels) >= RECOVERED:
            yield bool(result.advice)


def chance(count=10):
    print(f"| Called chance, of {count} | Noise | Planted |\n|---|---|---|")
    rows = []
    for kind in random_networks.KINDS:
        rows.append([sum(itertools.islice(verdicts(kind, is_planted=flag), count)) for flag in (False, True)])
        print(f"| {kind.__name__.replace('_', ' ')} | {rows[-1][0]} | {rows[-1][1]} |", flush=True)
    noise, planted = np.sum(rows, axis=0)
    print(f"| **Of {count * len(rows)}** | {noise} | {planted} |")


if __name__ == "__main__":
    random.seed(0)  # igraph draws from it.
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        if sys.argv[1:] == ["large"]:
            large()
        elif sys.argv[1:] == ["chance"]:
            chance()
        else:
            table(sys.argv[1:])
