"""Memberships and kinetics beside PCCA+: python benchmarks/kinetics.py [FILE.npz ...]

Each FILE is a SciPy sparse matrix of counts, which is given 12 clusters. `python benchmarks/kinetics.py large`
runs 100,000 sparse states instead. It needs deeptime, pygpcca and the paper's data sets.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import families
import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from threadpoolctl import threadpool_limits
from timing import paired, peak_megabytes, seconds

import gpu_lsv

ROUNDS = 3


def everything(T, k):
    result = gpu_lsv.cluster(T, n_clusters=k, refine=True, progress=False)
    model = result.kinetics()
    return result.memberships, model.timescales, model.passage_times


def row_of_wells(n, count, barrier):
    x = np.linspace(0, 1, n)
    return barrier / 2 * np.cos(2 * np.pi * count * x) + x


def chains(files):
    for barrier in (2, 4):
        yield f"Five wells in a row, {barrier} kT", families.metropolis(row_of_wells(200, 5, barrier)).toarray(), 5
        energy = families.wells((24, 24), (barrier, barrier), (0.2, 0.4))[0]
        yield f"Four wells in a plane, {barrier} kT", families.metropolis(energy).toarray(), 4
    for name in ("ph300", "ph500"):
        yield name, np.asarray(gpu_lsv.datasets.load(name)), 7
    for file in files:
        yield Path(file).stem, np.asarray(gpu_lsv.largest_component(sparse.load_npz(file))), 12


def pcca(T, k):
    """deeptime's memberships, or pyGPCCA's for a chain that is not reversible."""
    from deeptime.markov import pcca
    from pygpcca import GPCCA

    try:
        return pcca(T, k).memberships
    except ValueError:
        return GPCCA(T, z="LR", method="brandts").optimize(k).memberships


def distance(ours, theirs):
    """Half the 1-norm, averaged over the states, with the clusters matched."""
    table = np.abs(ours[:, :, None] - theirs[:, None, :]).mean(axis=0) / 2
    return table[linear_sum_assignment(table)].sum()


def row(title, T, k):
    found = {}

    def timed(method):
        return seconds(lambda: found.update({method: method(T, k)}))

    times = paired(ROUNDS, ours=partial(timed, everything), theirs=partial(timed, pcca))
    memberships, timescales, _ = found[everything]
    share = timescales * -np.log(np.sort(np.abs(np.linalg.eigvals(T)))[-2 : -k - 1 : -1])
    ratio = np.median(np.divide(times["theirs"], times["ours"]))
    quality = f"{distance(memberships, found[pcca]):.3f} | {share.min():.2f} to {share.max():.2f}"
    return f"| {title} | {k} | {quality} | {1000 * np.median(times['ours']):,.0f} ms | {ratio:.1f} |"


def large(name):
    """In a process of its own, whose peak memory is then this chain's."""
    if name == "planted":
        T = families.planted(100_000, blocks=10)[0]
    else:
        T = families.metropolis(row_of_wells(500, 5, 6)[:, None] + row_of_wells(200, 2, 7))
    with threadpool_limits(1):
        found = []
        times = [seconds(lambda: found.append(gpu_lsv.cluster(T, n_clusters=10, refine=True, progress=False)))]
        result = found[0]
        times += map(seconds, (lambda: result.memberships, result.kinetics, lambda: result.kinetics().passage_times))
    return f"| {name} | {' | '.join(f'{each:.0f} s' for each in times)} | {peak_megabytes():,.0f} MB |"


if __name__ == "__main__":
    if sys.argv[1:] == ["large"]:
        print("| Chain | Clusters | Memberships | Kinetics | Passage times | Peak memory |")
        with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
            print(*pool.map(large, ("planted", "wells")), sep="\n")
    else:
        pcca(np.full((3, 3), 0.1) + 0.7 * np.eye(3), 3)  # Imports are not timed.
        print("| Chain | k | Distance | Timescales | Our time | Times faster than PCCA+ |")
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            for case in chains(sys.argv[1:]):
                print(row(*case), flush=True)
