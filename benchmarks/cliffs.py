"""Inputs that could cost far more than their like: python benchmarks/cliffs.py [NAME ...]"""

import sys
import warnings
from functools import partial

import families
import numpy as np
from threadpoolctl import threadpool_limits
from timing import paired, report, seconds

import gpu_lsv

ROUNDS = 3


def run(T, *tau, **options):
    return partial(gpu_lsv.cluster, T, *tau, progress=False, **options)


def compare(title, hard, easy):
    times = paired(ROUNDS, hard=lambda: seconds(hard), easy=lambda: seconds(easy))
    report(title, times["hard"], times["easy"])


def web():
    T = families.web(10_000)
    compare("A web graph of 10,000 pages, auto over n_clusters=5", run(T), run(T, n_clusters=5))


def equal():
    same, different = (families.dense_blocks(sizes, 0.01) for sizes in ([500] * 4, [400, 500, 600, 500]))
    compare("Four dense blocks of 500, equal over unequal", run(same, 0.1), run(different, 0.1))


def lineage():
    long, short = (run(families.lineage(n), n_clusters=3, refine=True) for n in (30_000, 3000))
    compare("refine on an absorbing chain, 30,000 states over 3,000", long, short)


def many():
    T = families.sparse_blocks(400, 20)
    compare("400 clusters, by number over by tau", run(T, n_clusters=400), run(T, 0.2))


def stiff():
    T = families.dense_torus(42)
    compare("Nine wells in 1,764 dense states, refine over eigvals", run(T, refine=True), partial(np.linalg.eigvals, T))


def auto():
    T = families.planted(100_000)[0]
    compare("100,000 sparse states, auto over tau=0.1", run(T), run(T, 0.1))
    compare("The same with refine", run(T, refine=True), run(T, 0.1, refine=True))


if __name__ == "__main__":
    cases = {case.__name__: case for case in (web, equal, lineage, many, stiff, auto)}
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=gpu_lsv.ChainWarning):
        for name in sys.argv[1:] or cases:
            cases[name]()
