"""σ = 0: a node with several closed classes is split by its graph, where an SVD could cut a class in two."""

import numpy as np

from .._arrays import LEAST_POSITIVE, Host


def null_vector(classes: Host, mass: Host, owner: Host) -> Host:
    """A unit left null vector of mixed signs for each node. All arrays are flat.

    It is the stationary distribution of each closed class, with a plus on the first half of the
    node's classes and a minus on the rest. `classes` numbers them through all the nodes, and is -1
    for an inessential state, which gets 0. Within a class, `mass` is proportional to π.
    """
    essential = classes >= 0
    number, node, mass = classes[essential], owner[essential], mass[essential]
    first = number[np.searchsorted(node, node)]
    highest = np.zeros(node[-1] + 1, int)
    np.maximum.at(highest, node, number)
    sign = np.where(2 * number <= first + highest[node], 1.0, -1.0)
    pi = mass / np.bincount(number, mass)[number]
    u = np.zeros(len(classes))
    # An entry that underflows is still a member of its class.
    u[essential] = sign * np.maximum(pi / np.sqrt(np.bincount(node, pi**2))[node], LEAST_POSITIVE)
    return u
