"""σ and u of blocks that only tiny entries join: to first order, x is constant on each and u follows its π."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._arrays import EPS, Csr, Host
from ..._chains.graph import closed_classes
from ..._linalg.stationary import stationary_of_rates
from ..interface import BACKWARD_ERROR
from .node import SparseNode
from .search import Solved

# The sizes below which an arc is tried as weak, smallest first. Lanczos copes with stronger couplings.
_WEAK = (1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4)
# The blocks' own chain takes a dense SVD.
_MOST_BLOCKS = 2000
# That SVD cannot give the vector of a value this far below its largest.
_WIDEST_RANGE = 1e-10
# The first order errs by about the blocks' rates over their own σ, so that σ must be this many times more.
_SEPARATION = 1e3


class FirstOrder(NamedTuple):
    solved: Solved
    block: Host  # each state's block
    least_sigma: float  # the answer holds only if every block has a larger σ of its own


def first_order(node: SparseNode) -> FirstOrder | None:
    """None unless the strong arcs alone divide all the states into closed blocks."""
    strong, block = _strong_blocks(node)
    size = np.bincount(block + 1)[1:]
    if block.min() < 0 or not 2 <= len(size) <= _MOST_BLOCKS:
        return None
    pi = _unit_distributions(strong, block)
    left, values, _ = np.linalg.svd(_block_laplacian(node, block, pi) / np.sqrt(size))
    sigma, largest, mix = values[-2], values[0], left[:, -2]
    if sigma < _WIDEST_RANGE * largest:
        return None
    mix = np.where(np.abs(mix) > BACKWARD_ERROR * EPS * largest / sigma, mix, 0.0)
    return FirstOrder(Solved(float(sigma), mix[block] * pi), block, _SEPARATION * largest)


def _strong_blocks(node: SparseNode) -> tuple[Csr, Host]:
    """The arcs that are left, and their closed classes, at the first size of weak arc that parts the node."""
    for weak in _WEAK:
        strong = sparse.csr_array(node.matrix * (node.matrix > weak))
        strong.eliminate_zeros()
        block = closed_classes(strong, node.leak > weak)
        if block.max() > 0:
            break
    return strong, block


def _unit_distributions(strong: Csr, block: Host) -> Host:
    """Each block's own stationary distribution, as a unit vector."""
    strong = sparse.diags_array(1 / strong.sum(axis=1)) @ strong
    pi = stationary_of_rates(strong, np.full(len(block), 1 / len(block)))
    return pi / np.sqrt(np.bincount(block, pi**2))[block]


def _block_laplacian(node: SparseNode, block: Host, pi: Host) -> Host:
    """L between the blocks' distributions on the left and their indicators on the right."""
    members = sparse.csr_array((np.ones(node.size), (np.arange(node.size), block)))
    rates = (members.T @ sparse.diags_array(pi) @ node.matrix @ members).toarray()
    rates += np.outer(np.bincount(block, pi * node.leak), np.bincount(block) / node.size)
    np.fill_diagonal(rates, 0)
    return np.diag(rates.sum(axis=1)) - rates
