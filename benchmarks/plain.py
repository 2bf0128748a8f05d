"""The baseline: the algorithm as a NumPy user would write it, with one full SVD for each node."""

import numpy as np
from scipy.optimize import linear_sum_assignment


def cluster(T: np.ndarray, tau: float) -> tuple[list[np.ndarray], np.ndarray]:
    """The clusters and the left-iterative weights."""
    weights = np.ones(len(T))

    def recurse(states: np.ndarray) -> list[np.ndarray]:
        m = len(states)
        if m < 2:
            return [states] * m
        block = T[np.ix_(states, states)]
        left, values, _ = np.linalg.svd(np.eye(m) - block - (1 - block.sum(axis=1, keepdims=True)) / m)
        if values[-2] > tau:
            return [states]
        u = left[:, -2]
        weights[states] = np.abs(u)
        return recurse(states[u > 0]) + recurse(states[u < 0])

    return recurse(np.arange(len(T))), weights


def sample(rng: np.random.Generator, kind: str, sizes: tuple[int, ...], p: float, q: float, tau: float) -> list[float]:
    """Draw one chain, cluster it, and return Table 1's seven statistics."""
    planted = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    mean = np.where(planted[:, None] == planted, p, q)
    X = 2 * mean * rng.random(mean.shape) if kind == "ncue" else 1.0 * (rng.random(mean.shape) < mean)
    T = X / X.sum(axis=1, keepdims=True)
    clusters, weights = cluster(T, tau)
    stay = [T[np.ix_(states, states)].sum(axis=1) for states in clusters]
    wv = [np.average(each, weights=weights[states]) for each, states in zip(stay, clusters, strict=True)]
    w1 = [each.mean() for each in stay]
    overlap = np.array([np.bincount(planted[states], minlength=len(sizes)) for states in clusters])
    errors = len(T) - overlap[linear_sum_assignment(overlap, maximize=True)].sum()
    return [len(clusters), np.mean(wv), np.mean(w1), min(wv), min(w1), 100.0 * (errors == 0), errors]
