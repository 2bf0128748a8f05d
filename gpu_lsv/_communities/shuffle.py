"""Random graphs that are like a network in all that modularity takes as given.

Two edges a–b and c–d of like weight swap their ends, and become a–d and c–b. If those were edges already, and also
of like weight, they take the places of the first two. So each node keeps its number of light and of heavy edges, and
no edge is repeated. A last scaling restores the strengths that the small differences of weight have changed.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._arrays import Csr, Host
from .._progress import report

# Weights are alike if they lie in one of so many equal shares of all the weights, and within one power of this ratio.
_SHARES = 8
_RATIO = 2.0
# A small graph gets fewer shares, since among fewer edges than this hardly any could swap.
_EDGES_A_SHARE = 25
# The swaps end when an edge has moved so often on average, or after so many rounds if most of them are barred.
_MOVES_AN_EDGE = 4
_MOST_ROUNDS = 60
# The scaling ends when every strength is right to this share. In a graph like a tree that may never be.
_STRENGTH_ERROR = 1e-3
_MOST_SCALINGS = 100
_NO_EDGE = -1


def shuffled(links: Csr, random: np.random.Generator) -> Csr:
    """Loops stay where they are, and a graph with two sides keeps them."""
    edges = sparse.triu(links, 1).tocoo()
    if not edges.nnz:
        return links
    n, ends, kind = links.shape[0], np.array([edges.row, edges.col]), _kinds(edges.data)
    side = _sides(links, ends)
    moves = 0
    for _ in range(_MOST_ROUNDS):
        report(f"shuffling {edges.nnz:,} edges")
        is_turned = random.random(edges.nnz) < 0.5 if side is None else side[ends[0]]
        ends = np.where(is_turned, ends[::-1], ends)
        moves += _swap(ends, kind, _pairs(kind, random), n)
        if moves >= _MOVES_AN_EDGE * edges.nnz:
            break
    half = sparse.csr_array((edges.data, tuple(ends)), shape=links.shape)
    strengths = np.bincount(edges.row, edges.data, n) + np.bincount(edges.col, edges.data, n)
    result = sparse.csr_array(_scaled(half + half.T, strengths) + sparse.diags_array(links.diagonal()))
    return result / result.sum()


def _kinds(weights: Host) -> Host:
    """A number for each edge, which edges of like weight have in common. Equal weights always do."""
    powers = np.floor((np.log(weights) - np.log(weights.min())) / np.log(_RATIO) + 1e-9)
    rounded = np.round(np.log(weights), 9)
    count = np.clip(len(weights) // _EDGES_A_SHARE, 2, _SHARES)
    shares = np.searchsorted(np.quantile(rounded, np.arange(1, count) / count, method="lower"), rounded)
    return (powers + shares).astype(np.int16)


def _sides(links: Csr, ends: Host) -> Host | None:
    """(n,) whether a node is on the second side, if every edge joins two sides. The first nodes are on the first."""
    component = csgraph.connected_components(links, directed=False)[1]
    roots = np.unique(component, return_index=True)[1]
    is_odd = csgraph.dijkstra(links, indices=roots, unweighted=True, min_only=True) % 2 == 1
    return is_odd if np.all(is_odd[ends[0]] != is_odd[ends[1]]) else None


def _pairs(kind: Host, random: np.random.Generator) -> Host:
    """(2, pairs) edges of one kind, paired at random."""
    order = random.permutation(len(kind))
    order = order[np.argsort(kind[order], kind="stable")][random.integers(2) :]
    pairs = order[: len(order) // 2 * 2].reshape(-1, 2).T
    return pairs[:, kind[pairs[0]] == kind[pairs[1]]]


def _swap(ends: Host, kind: Host, pairs: Host, n: int) -> int:
    """Swap the ends of those pairs that allow it, in place. Returns how many edges have moved."""
    if not pairs.size:
        return 0
    old = ends[:, pairs]  # (end, edge of the pair, pair)
    new = np.array([old[0], old[1, ::-1]])
    in_the_way = _edges_at(new, ends, n)
    other_kind = np.where(in_the_way == _NO_EDGE, _NO_EDGE, kind[in_the_way])
    is_allowed = (other_kind[0] == other_kind[1]) & (other_kind[0] != kind[pairs[0]]) & np.all(new[0] != new[1], axis=0)
    # Two leaves that met would break off, and a graph like a tree would fall to pieces.
    is_leaf = np.bincount(ends.ravel()) == 1
    is_allowed &= is_leaf[new].all(axis=0).sum(axis=0) == is_leaf[old].all(axis=0).sum(axis=0)
    allowed = np.flatnonzero(is_allowed)
    chosen = allowed[_is_undisputed(np.concatenate([old[..., allowed], new[..., allowed]], axis=1), n)]
    ends[:, pairs[:, chosen]] = new[..., chosen]
    displacing = chosen[in_the_way[0, chosen] != _NO_EDGE]
    ends[:, in_the_way[:, displacing]] = old[..., displacing]
    return 2 * (len(chosen) + len(displacing))


def _edges_at(places: Host, ends: Host, n: int) -> Host:
    """The number of the edge that joins each pair of nodes (2, ...), if there is one."""
    numbers = np.arange(1, ends.shape[1] + 1)
    table = sparse.csr_array((numbers, (ends.min(axis=0), ends.max(axis=0))), shape=(n, n))
    return table[places.min(axis=0).ravel(), places.max(axis=0).ravel()].reshape(places.shape[1:]) - 1


def _is_undisputed(places: Host, n: int) -> Host:
    """For the pairs of nodes (2, 4, swaps) that swaps would change: whether no other swap changes one of them."""
    keys = places.min(axis=0).astype(np.int64) * n + places.max(axis=0)
    ordered = np.sort(keys, axis=None)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    return np.isin(keys, repeated).sum(axis=0) == 0


def _scaled(links: Csr, strengths: Host) -> Csr:
    """Each weight times a factor for either end, such that the rows sum to the `strengths`."""
    factor = np.ones(len(strengths))
    for _ in range(_MOST_SCALINGS):
        excess = np.divide(factor * (links @ factor), strengths, out=np.ones_like(factor), where=strengths > 0)
        if np.abs(excess - 1).max() <= _STRENGTH_ERROR:
            break
        factor /= np.sqrt(excess)
    return sparse.diags_array(factor) @ links @ sparse.diags_array(factor)
