"""Advice for the walk on a network, whose groups are a question for `communities`."""

import numpy as np
from scipy import sparse

from ..._chains.sparse_algebra import without_loops
from .facts import Facts

# A chain estimated from steps mostly has loops. In a network few nodes have one, and few pairs are linked.
_FEW_LOOPS = 0.75
_FEW_LINKS = 0.25
# With this share of the states in one cluster, the others are whiskers.
_LOPSIDED = 0.85
# Flows that agree to this share are equal.
_SAME = 1e-4


def raw_network(facts: Facts, *, is_doubtful: bool) -> str | None:
    is_lopsided = facts.sizes.max() >= _LOPSIDED * facts.visited.sum()
    if facts.solution.rule.n_clusters == 1 or not (is_doubtful or is_lopsided) or not _is_a_network(facts):
        return None
    return (
        "This looks like the walk on a network, which lingers in dead ends rather than in groups. To find the "
        "groups, use gpu_lsv.communities(graph) (gpu-lsv communities FILE)."
    )


def _is_a_network(facts: Facts) -> bool:
    """A chain with a clock or from runs, a line of states and a chain with a drift are processes, however sparse."""
    matrix, n = facts.chain.matrix, facts.visited.sum()
    is_sparse = matrix.nnz <= _FEW_LINKS * n**2 and np.count_nonzero(matrix.diagonal()) <= _FEW_LOOPS * n
    has_branches = np.diff(without_loops(matrix + matrix.T).indptr).max() > 2
    if facts.source.step is not None or facts.counts is not None or not is_sparse or not has_branches:
        return False
    return facts.came_as_weights or _is_undirected(facts)


def _is_undirected(facts: Facts) -> bool:
    """The walk on undirected weights is reversible, and comes back to every node."""
    if facts.log_pi is None or np.any(facts.classes[facts.visited] < 0):
        return False
    flows = sparse.diags_array(np.exp(facts.log_pi)) @ facts.chain.matrix
    return bool(abs(flows - flows.T).sum() <= _SAME)
