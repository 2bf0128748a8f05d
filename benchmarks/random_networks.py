"""Random networks of many kinds, with planted groups or as pure noise.

Each takes a generator, the nodes' groups, and whether those matter. It returns a matrix of weights.
"""

import numpy as np


def contrast(group, is_planted, ratio):
    """(n, n) with a mean of 1. It is `ratio` times larger within a group, if the groups are planted."""
    factor = np.where((group[:, None] == group) & is_planted, ratio, 1.0)
    return factor / factor.mean()


def activity(rng, n, tail):
    """(n, n) with a mean of 1: the products of the nodes' activities, which follow a power law."""
    of_node = rng.permutation(np.arange(1, n + 1) ** -tail)
    return np.outer(of_node, of_node) / of_node.mean() ** 2


def undirected(weights):
    return np.triu(weights, 1) + np.triu(weights, 1).T


def present(rng, chances):
    return 1.0 * (rng.random(chances.shape) < chances)


def sparse_plain(rng, group, is_planted):
    return undirected(present(rng, rng.uniform(6, 14) / len(group) * contrast(group, is_planted, 20)))


def sparse_with_hubs(rng, group, is_planted):
    chances = 14 / len(group) * activity(rng, len(group), 0.6) * contrast(group, is_planted, 20)
    return undirected(present(rng, chances))


def sparse_with_skewed_weights(rng, group, is_planted):
    edges = present(rng, 14 / len(group) * contrast(group, is_planted, 30))
    return undirected(edges * rng.lognormal(sigma=rng.uniform(0.5, 1.5), size=edges.shape))


def directed_with_loops(rng, group, is_planted):
    return present(rng, rng.uniform(4, 20) / len(group) * contrast(group, is_planted, 12))


def dense_plain(rng, group, is_planted):
    return undirected(present(rng, rng.uniform(0.4, 0.7) * contrast(group, is_planted, 1.8)))


def dense_with_uniform_weights(rng, group, is_planted):
    return undirected(rng.random((len(group),) * 2) * contrast(group, is_planted, 1.7))


def counts(rng, group, is_planted):
    mean = 10 ** rng.uniform(0, 2) * activity(rng, len(group), rng.uniform(0, 1.2))
    return undirected(rng.poisson(mean * contrast(group, is_planted, 5)))


def overdispersed_counts(rng, group, is_planted):
    mean = 5 * activity(rng, len(group), 0.5) * contrast(group, is_planted, 8)
    return undirected(rng.poisson(mean * rng.exponential(size=mean.shape)))


def correlations(rng, group, is_planted):
    """Of signals that share a common part or none. Negative ones are set to 0, or made positive."""
    samples = int(len(group) * rng.uniform(2, 10))
    signals = 2 * rng.normal(size=(samples, len(group))) + rng.choice([0, 2]) * rng.normal(size=(samples, 1))
    signals += is_planted * rng.normal(size=(samples, group.max() + 1))[:, group]
    r = np.corrcoef(signals.T)
    return undirected(np.abs(r) if rng.random() < 0.5 else np.maximum(r, 0))


def two_mode(rng, group, is_planted):
    """The first third of the nodes are the rows. Half of these networks hold counts."""
    rows = len(group) // 3
    mean = rng.uniform(0.15, 0.4) * contrast(group, is_planted, 12)[:rows, rows:]
    return present(rng, mean) if rng.random() < 0.5 else rng.poisson(3 * mean)


KINDS = (
    sparse_plain,
    sparse_with_hubs,
    sparse_with_skewed_weights,
    directed_with_loops,
    dense_plain,
    dense_with_uniform_weights,
    counts,
    overdispersed_counts,
    correlations,
    two_mode,
)


def draw(kind, seed, *, is_planted, sizes=(60, 300)):
    """A network with two to five groups, and each node's group."""
    rng = np.random.default_rng(seed)
    group = np.arange(rng.integers(*sizes)) % rng.integers(2, 6)
    return kind(rng, group, is_planted), group
