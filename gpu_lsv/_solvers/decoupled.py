"""σ = 0: a node with several closed classes is split by its graph, where an SVD could cut a class in two."""

import numpy as np
from scipy import sparse

from .._backend import Host, to_host
from .._chains.graph import closed_classes
from .._chains.resolvent import long_run
from .stacks import Stack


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
    u[essential] = sign * np.maximum(pi / np.sqrt(np.bincount(node, pi**2))[node], 1e-300)
    return u


def split_closed_classes(stack: Stack, limit: Host) -> tuple[Host, Host]:
    """A `Method` that settles the nodes with two or more closed classes."""
    nodes, width = stack.nodes, stack.width
    xp = stack.backend.xp
    sigma, u = np.full(len(nodes), np.nan), np.zeros((len(nodes), width))
    # Each closed class lies among states that do not leak, and has no arc to the other's states.
    rows = to_host(xp.sum(stack.blocks, axis=2))
    arc_count = to_host(xp.sum(xp.astype(stack.blocks > 0, xp.float64), axis=(1, 2)))
    possible = (np.sum(rows > 1 - 1e-9, axis=1) >= 2) & (arc_count <= nodes.size**2 - 2 * (nodes.size - 1))
    if not (which := np.flatnonzero(possible)).size:
        return sigma, u
    stack = stack.take(which)
    nodes = stack.nodes
    node, row, column = map(to_host, xp.nonzero(stack.blocks > 0))
    ends = nodes.start[node] + row, nodes.start[node] + column
    arcs = sparse.csr_array((np.ones(len(node)), ends), shape=(len(nodes.states),) * 2)
    classes = closed_classes(arcs, stack.chains.leak(nodes) > 0)
    numbers, members = np.unique(classes, return_index=True)
    several = np.flatnonzero(np.bincount(nodes.owner[members[numbers >= 0]], minlength=len(nodes)) >= 2)
    if several.size:
        classes = classes[nodes.entries(several)]
        stack = stack.take(several)
        nodes = stack.nodes
        start = stack.backend.put(nodes.padded((classes >= 0).astype(float), width))
        mass = to_host(long_run(xp, stack.blocks, start))[stack.inside]
        sigma[which[several]] = 0.0
        u[which[several]] = nodes.padded(null_vector(classes, mass, nodes.owner), width)
    return sigma, u
