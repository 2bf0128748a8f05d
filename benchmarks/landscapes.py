"""Textbook systems beside pyGPCCA and deeptime: python benchmarks/landscapes.py [COUNT [SEED]]

Every method is told k and has one BLAS thread. It needs deeptime and pygpcca.
"""

import sys
import time
import warnings

import numpy as np
import textbook
from deeptime.markov import pcca
from pygpcca import GPCCA
from threadpoolctl import threadpool_limits

import gpu_lsv

# Objectives that differ by less than this share of our leak are level.
LEVEL = 1e-6


def ours(system):
    result = gpu_lsv.cluster(system.T, n_clusters=system.k, refine=True)
    assert result.memberships.shape[1] == system.k  # The others give these too, so they are timed.
    return result.labels, result.kinetics().timescales


def by_pygpcca(system):
    found = GPCCA(system.T, eta=system.pi, z="LR", method="brandts").optimize(system.k)
    return found.macrostate_assignment, textbook.relaxation_times(found.coarse_grained_transition_matrix)


def by_deeptime(system):
    found = pcca(system.T, system.k, system.pi)
    return found.assignments, textbook.relaxation_times(found.coarse_grained_transition_matrix)


def measured(method, system):
    """The leak k − tr W_π, the worst relative error of a timescale, and the seconds. NaN if the method refuses."""
    own = system.timescales[: system.k - 1]
    start = time.perf_counter()
    try:
        labels, timescales = method(system)
    except (ValueError, RuntimeError, AssertionError):
        if method is ours:
            raise
        return np.nan, np.nan, np.nan
    seconds = time.perf_counter() - start
    return system.k - system.objective(labels), np.abs(timescales / own - 1).max(), seconds


def row(name, figures, our_figures):
    answered = ~np.isnan(figures[:, 0])
    leak, error, seconds = figures[answered].T
    our_leak, _, our_seconds = our_figures[answered].T
    better, worse = np.sum(leak < our_leak * (1 - LEVEL)), np.sum(leak > our_leak * (1 + LEVEL))
    cells = answered.sum(), better, worse, np.sum(error <= 0.03), f"{np.median(seconds / our_seconds):.1f}"
    return f"| {name} | {' | '.join(map(str, cells))} | {np.sum(seconds < our_seconds)} |"


def own_checks(system):
    """Whether auto cuts a deep well, whether the matrix keeps the slowest time, and whether there is a note."""
    model = gpu_lsv.cluster(system.T, n_clusters=system.k, refine=True).kinetics()
    is_kept = abs(textbook.relaxation_times(model.matrix)[0] / system.timescales[0] - 1) <= 0.1
    return system.cuts_a_deep_well(gpu_lsv.cluster(system.T, refine=True).labels), is_kept, bool(model.notes)


def main(count=100, seed=0):
    methods = {"gpu_lsv": ours, "pyGPCCA": by_pygpcca, "deeptime": by_deeptime}
    figures, checks = [], []
    for system in textbook.systems(count, seed):
        checks.append(own_checks(system))
        figures.append([measured(method, system) for method in methods.values()])
    figures, (is_cut, is_kept, has_note) = np.transpose(figures, (1, 0, 2)), np.transpose(checks)
    print("| Method | Answers | Better objective | Worse | Timescales within 3 % | Time over ours | Faster |")
    for name, own in zip(methods, figures, strict=True):
        print(row(name, own, figures[0]))
    print(f"Our worst timescale is off by {figures[0, :, 1].max():.1e}. auto cuts a deep well in {is_cut.sum()}.")
    print(f"The matrix keeps the slowest time within 10 % in {is_kept.sum()}. Of the others, ", end="")
    print(f"{np.sum(~is_kept & ~has_note)} lack a note. In all, {has_note.sum()} have one.")


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main(*map(int, sys.argv[1:]))
