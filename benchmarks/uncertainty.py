"""How often the error bars hold the truth: python benchmarks/uncertainty.py [RUNS [SAMPLES]]

`python benchmarks/uncertainty.py speed` times a resample beside one of deeptime's, which it needs.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import textbook
from scipy.optimize import linear_sum_assignment
from threadpoolctl import threadpool_limits
from timing import paired, report, seconds

import gpu_lsv
from gpu_lsv.datasets import _landscapes

FIGURES = ("populations", "lifetimes", "timescales", "passage_times")
RUN_LENGTH = 100  # in slowest times
LONG_LAG = 10
LEVEL = 0.9


def uneven_blocks():
    """Three blocks of eight states with random entries, which is not reversible."""
    block = np.arange(24) // 8
    between = np.array([[1, 0.008, 0.002], [0.003, 1, 0.008], [0.008, 0.003, 1]])
    weights = np.random.default_rng(0).random((24, 24)) * between[block][:, block]
    return weights / weights.sum(axis=1, keepdims=True)


def double_well():
    x = np.linspace(-1.4, 1.4, 20)
    return _landscapes.metropolis(3 * (x**2 - 1) ** 2 + 0.3 * x).toarray()


SYSTEMS = {
    "Double well": (double_well(), 2),
    "Prinz": (_landscapes.metropolis(_landscapes.prinz(32)).toarray(), 4),
    "Directed blocks": (uneven_blocks(), 3),
}


def flat(owner, order):
    """Each kind of figure, with the clusters in this order and without the passages of length 0."""
    populations, lifetimes, timescales, passages = (getattr(owner, name) for name in FIGURES)
    return populations[order], lifetimes[order], timescales, passages[order][:, order][~np.eye(len(order), dtype=bool)]


def true_result(name, lag):
    T, k = SYSTEMS[name]
    return gpu_lsv.cluster(gpu_lsv.Chain(np.linalg.matrix_power(T, lag), step=lag), n_clusters=k, refine=True)


def one_run(name, lag, samples, number):
    """The estimates, and the intervals from the runs and from the counts."""
    (T, k), truth, rng = SYSTEMS[name], true_result(name, lag), np.random.default_rng([lag, number])
    length = int(RUN_LENGTH * textbook.relaxation_times(T)[0])
    run = textbook.walk(T, length, rng, start=rng.choice(len(T), p=truth.weights / truth.weights.sum()))
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        result = gpu_lsv.cluster(gpu_lsv.from_trajectories(run, lag=lag), n_clusters=k, refine=True)
        shared = np.bincount(k * truth.assign(run) + result.assign(run), minlength=k * k).reshape(k, k)
        order = linear_sum_assignment(shared, maximize=True)[1]
        bars = (result.uncertainty(steps, samples=samples, seed=number, progress=False) for steps in (run, None))
        return [flat(each, order) for each in (result.kinetics(), *bars)]


def cells(true_figures, estimates, intervals):
    """For each kind of figure its coverage, and then the greatest ratio of a width to the estimates' true spread."""
    coverage, widths = [], []
    for kind, truth in enumerate(true_figures):
        low, high = np.moveaxis([each[kind] for each in intervals], -1, 0)
        spread = np.diff(
            np.quantile([each[kind] for each in estimates], [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0), axis=0
        )
        coverage.append(f"{100 * np.mean((low <= truth) & (truth <= high)):.0f}")
        widths.append(np.max(np.median(high - low, axis=0) / spread))
    return f"{' / '.join(coverage)} | {max(widths):.2f}"


def coverage(runs=200, samples=49):
    print("Coverage in % of the populations / lifetimes / timescales / passage times")
    print("| System | Lag | With runs | Width | With counts | Width |")
    with ProcessPoolExecutor() as pool:
        for name in SYSTEMS:
            for lag in (1, LONG_LAG):
                estimates, *both = zip(*pool.map(partial(one_run, name, lag, samples), range(runs)), strict=True)
                truth = flat(true_result(name, lag).kinetics(), np.arange(SYSTEMS[name][1]))
                print(f"| {name} | {lag} | {' | '.join(cells(truth, estimates, each) for each in both)} |", flush=True)


def speed(samples=20):
    from deeptime.markov import TransitionCountEstimator
    from deeptime.markov.msm import BayesianMSM

    T = _landscapes.metropolis(_landscapes.triple_well((20, 20), 1.2)).toarray()
    run = textbook.walk(T, 300_000, np.random.default_rng(0), start=106)
    result = gpu_lsv.cluster(gpu_lsv.from_trajectories(run, lag=LONG_LAG), n_clusters=3, refine=True)
    counts = TransitionCountEstimator(LONG_LAG, "effective").fit_fetch(run).submodel_largest()

    def theirs():
        for model in BayesianMSM(n_samples=samples).fit_fetch(counts).samples:
            model.pcca(3)

    ours = partial(result.uncertainty, run, samples=samples, progress=False)
    times = paired(3, theirs=partial(seconds, theirs), ours=partial(seconds, ours))
    report(f"{samples} resamples of {len(result.states)} states, deeptime over ours", times["theirs"], times["ours"])


if __name__ == "__main__":
    if sys.argv[1:] == ["speed"]:
        with warnings.catch_warnings(action="ignore"):
            speed()
    else:
        coverage(*map(int, sys.argv[1:]))
