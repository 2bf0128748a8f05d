"""The algorithm straight from the paper, sharing nothing with the package, and chains to try it on."""

import numpy as np
from hypothesis import strategies as st
from scipy.linalg import block_diag


def dnf(A):
    return A + (1 - A.sum(axis=1, keepdims=True)) / len(A)


def plain(T, tau):
    """Labels, weights, and the narrowest margin by which any decision was made."""
    clusters, weights, margins = [], np.ones(len(T)), [1.0]

    def recurse(chain, states):
        if len(states) > 1:
            left, values, _ = np.linalg.svd(np.eye(len(chain)) - chain)
            sigma, u = values[-2], left[:, -2]
            margins.append(abs(sigma - tau))
            if sigma <= tau:
                margins.extend([sigma, np.abs(u).min(), values[-3] - sigma if len(u) > 2 else 1])
                weights[states] = np.abs(u)
                for side in (u > 0, u < 0):
                    if 0 < side.sum() < len(side):
                        recurse(dnf(chain[np.ix_(side, side)]), states[side])
                return
        clusters.append(states)

    recurse(T, np.arange(len(T)))
    labels = np.full(len(T), -1)
    for number, states in enumerate(sorted(clusters, key=min)):
        labels[states] = number
    return labels, weights, min(margins)


def stationary(T):
    system = np.vstack([np.eye(len(T)) - T.T, np.ones(len(T))])
    return np.linalg.lstsq(system, np.eye(len(T) + 1)[-1])[0]


def coupling(T, labels, weights):
    groups = [labels == j for j in range(labels.max() + 1)]
    return np.array([[weights[a] @ T[np.ix_(a, b)].sum(axis=1) / weights[a].sum() for b in groups] for a in groups])


def normalised(X):
    return X / X.sum(axis=-1, keepdims=True)


def blocks(sizes, coupled=0.0, seed=0):
    """Random blocks, every row of which sends exactly `coupled` of its flow to the other blocks."""
    rng = np.random.default_rng(seed)
    inside = block_diag(*(normalised(rng.random((size, size)) + 0.1) for size in sizes))
    return (1 - coupled) * inside + coupled * normalised(rng.random(inside.shape) * (inside == 0))


def labels_of(sizes):
    return np.repeat(np.arange(len(sizes)), sizes)


def cycle(n):
    return np.roll(np.eye(n), 1, axis=1)


@st.composite
def chains(draw, largest=40):
    """Irreducible chains, from flat to very uneven, with or without blocks."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = draw(st.integers(2, largest))
    group = rng.integers(draw(st.integers(1, 5)), size=n)
    X = rng.random((n, n)) ** draw(st.sampled_from([1, 3, 10])) * (rng.random((n, n)) < draw(st.sampled_from([0.2, 1])))
    return normalised((X + 0.01 * cycle(n)) * np.where(group[:, None] == group, 1, draw(st.floats(1e-3, 1))))


def long_run(T, restart=1e-120):
    """π from a uniform start, to all its digits, by Grassmann, Taksar and Heyman's elimination."""
    P = dnf_of_empty_rows(T) + restart / len(T)
    for last in range(len(P) - 1, 0, -1):
        P[:last, last] /= P[last, :last].sum()
        P[:last, :last] += np.outer(P[:last, last], P[last, :last])
    pi = np.ones(len(P))
    for state in range(1, len(P)):
        pi[state] = pi[:state] @ P[:state, state]
    return pi / pi.sum()


def dnf_of_empty_rows(T):
    return np.where(T.any(axis=1, keepdims=True), T, 1 / len(T))


def perron(B):
    """By bisection: a shift is above the radius exactly when all the pivots of shift·I − B are positive."""

    def is_above(shift):
        M = shift * np.eye(len(B)) - B
        for j in range(len(B)):
            if M[j, j] <= 0:
                return False
            M[j + 1 :, j + 1 :] -= np.outer(M[j + 1 :, j] / M[j, j], M[j, j + 1 :])
        return True

    low, high = 0.0, 1.0
    while high - low > 1e-9:
        middle = (low + high) / 2
        low, high = (low, middle) if is_above(middle) else (middle, high)
    return (low + high) / 2
