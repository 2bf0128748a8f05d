"""Finds the dense nodes that have several closed classes."""

import numpy as np
from scipy import sparse

from ..._arrays import Host
from ..._backend import to_host
from ..._chains.graph import closed_classes
from ..._core.nodes import Nodes
from ..._linalg.stationary import stationary_of_stack
from ..null_vector import null_vector
from .stacks import Stack

# A row that sums to more than this might not leak. `Chains.leak` then tells exactly.
_NEARLY_ONE = 1 - 1e-9


def split_closed_classes(stack: Stack, limit: Host) -> tuple[Host, Host]:
    """A `Method` that settles the nodes with two or more closed classes."""
    sigma, u = np.full(len(limit), np.nan), np.zeros(stack.inside.shape)
    suspects = np.flatnonzero(_might_decouple(stack))
    if not suspects.size:
        return sigma, u
    stack = stack.take(suspects)
    classes = _classes(stack)
    several = np.flatnonzero(_class_counts(stack.nodes, classes) >= 2)
    if several.size:
        sigma[suspects[several]] = 0.0
        u[suspects[several]] = _null_vectors(stack.take(several), classes[stack.nodes.entries(several)])
    return sigma, u


def _might_decouple(stack: Stack) -> Host:
    """(N,) Each closed class lies among states that do not leak, and has no arc to the other's states."""
    xp, size = stack.backend.xp, stack.nodes.size
    tight_rows = np.sum(to_host(xp.sum(stack.blocks, axis=2)) > _NEARLY_ONE, axis=1)
    arc_count = to_host(xp.sum(xp.astype(stack.blocks > 0, xp.float64), axis=(1, 2)))
    return (tight_rows >= 2) & (arc_count <= size**2 - 2 * (size - 1))


def _classes(stack: Stack) -> Host:
    """Flat: each state's closed class, numbered through all the nodes, or -1."""
    nodes = stack.nodes
    node, row, column = map(to_host, stack.backend.xp.nonzero(stack.blocks > 0))
    ends = nodes.start[node] + row, nodes.start[node] + column
    arcs = sparse.csr_array((np.ones(len(node)), ends), shape=(len(nodes.states),) * 2)
    return closed_classes(arcs, stack.chains.leak(nodes) > 0)


def _class_counts(nodes: Nodes, classes: Host) -> Host:
    numbers, first_member = np.unique(classes, return_index=True)
    return np.bincount(nodes.owner[first_member[numbers >= 0]], minlength=len(nodes))


def _null_vectors(stack: Stack, classes: Host) -> Host:
    nodes = stack.nodes
    start = stack.backend.put(nodes.padded((classes >= 0).astype(float), stack.width))
    mass = to_host(stationary_of_stack(stack.backend.xp, stack.blocks, start))[stack.inside]
    return nodes.padded(null_vector(classes, mass, nodes.owner), stack.width)
