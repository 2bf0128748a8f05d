"""Moves a boundary a long way at once. Along a path or a fine grid, single moves would take a step for each layer."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._arrays import Host
from .flows.protocol import Flow
from .objective import Objective


def slid_states(
    flow: Flow, sample: int, labels: Host, own: Host, to_target: Host, seeds: Host, target: int, objective: Objective
) -> Host:
    """The states that had best follow the `seeds` out of their cluster and into the `target`.

    They are the cheapest beginning of a breadth-first search from the seeds. `labels`, and each state's
    link with its `own` cluster and with the target, are (n,) arrays of one chain.
    """
    home = np.flatnonzero(labels == labels[seeds[0]])
    if len(home) == 1:
        return home
    links = flow.among(sample, home)
    distance = csgraph.dijkstra(links, indices=np.searchsorted(home, seeds), unweighted=True, min_only=True)
    order = np.argsort(distance, kind="stable")
    earlier = sparse.tril(links[order][:, order], -1).sum(axis=1)
    states, there = home[order], labels == target
    mass, degree = flow.mass[sample], flow.degree[sample]

    # After each state has moved, but for the last. What stays is summed from its own end, to keep its digits.
    joined_cut = np.sum((degree - own)[there]) + np.cumsum(degree[states] - 2 * (to_target[states] + earlier))
    joined_mass = mass[there].sum() + np.cumsum(mass[states])
    left_cut = np.cumsum((degree[states] - 2 * (own[states] - earlier))[::-1])[::-1]
    left_mass = np.cumsum(mass[states][::-1])[::-1]
    cost = objective.cost(joined_cut[:-1], joined_mass[:-1]) + objective.cost(left_cut[1:], left_mass[1:])
    return states[: cost.argmin() + 1]
