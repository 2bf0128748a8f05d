"""Whether a network's communities are more than chance would give."""

import numpy as np
from scipy import sparse

from .._arrays import Csr
from .._threads import one_blas_thread
from .search import communities_of, modularity_of

# A small graph's shuffles vary, so it gets several. Together they have about so many edges.
_EDGES_TO_SHUFFLE = 20_000
_MOST_SHUFFLES = 8
# Real structure beats the shuffles by this much modularity, and by so many of their deviations.
_LEAST_MARGIN = 0.02
_DEVIATIONS = 2.5


def advice_on(links: Csr, modularity: float, *, k: int | None, resolution: float, is_two_mode: bool) -> tuple[str, ...]:
    """`k` and `resolution` are those that the search was given."""
    if k == 1:
        return ()
    random, by_chance = np.random.default_rng(0), []
    for _ in range(int(np.clip(2 * _EDGES_TO_SHUFFLE // links.nnz, 1, _MOST_SHUFFLES))):
        shuffled = _shuffled(links, random, keep_sides=is_two_mode)
        with one_blas_thread():
            by_chance.append(modularity_of(shuffled, communities_of(shuffled, k, resolution), resolution))
    if modularity > np.mean(by_chance) + max(_LEAST_MARGIN, _DEVIATIONS * float(np.std(by_chance))):
        return ()
    return (
        f"The modularity, {modularity:.3f}, is no better than the {np.mean(by_chance):.3f} of the same graph with its "
        "edges shuffled, so these communities may be chance. Do not interpret them without other evidence; check "
        "the edges and their weights, or try another resolution (--resolution).",
    )


def _shuffled(links: Csr, random: np.random.Generator, *, keep_sides: bool) -> Csr:
    """Each node keeps its number of edges and its loop, and each edge its weight."""
    edges = sparse.triu(links, 1).tocoo()
    if keep_sides:  # The rows of a two-mode network come first, so each edge begins at one.
        ends = edges.row, random.permutation(edges.col)
    else:
        stubs = random.permutation(np.concatenate([edges.row, edges.col]))
        ends = stubs[::2], stubs[1::2]
    half = sparse.csr_array((edges.data, ends), shape=links.shape)
    return sparse.csr_array(half + half.T + sparse.diags_array(links.diagonal()))
