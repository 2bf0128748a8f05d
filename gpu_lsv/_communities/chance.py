"""Whether a network's communities are more than chance would give."""

import numpy as np

from .._arrays import Csr, Host
from .search import communities_of, modularity_of
from .shuffle import shuffled

# A small graph's shuffles vary, so it gets several. Together they have about so many edges.
_EDGES_TO_SHUFFLE = 20_000
_MOST_SHUFFLES = 12
# Real structure beats the shuffles by so many of their deviations.
_DEVIATIONS = 3
# It also beats them by this much modularity or, as a dense graph has little of that, by this share of what a search
# gains on them. That allows for noise whose weights are not independent, such as correlations.
_MARGIN = 0.04
_SHARE = 0.3
# Where no edge can move, the shuffles neither vary nor gain, and differ from the graph only by rounding.
_LEAST_MARGIN = 1e-4


def advice_on(links: Csr, labels: Host, *, k: int | None, resolution: float) -> tuple[str, ...]:
    """`k` and `resolution` are those that the search was given."""
    if k == 1:
        return ()
    if labels.max() == 0:
        return ("No groups have more links than chance gives. For smaller ones, raise the resolution (--resolution).",)
    random, by_chance, gains = np.random.default_rng(0), [], []
    for _ in range(int(np.clip(2 * _EDGES_TO_SHUFFLE // links.nnz, 1, _MOST_SHUFFLES))):
        other = shuffled(links, random)
        by_chance.append(modularity_of(other, communities_of(other, k, resolution), resolution))
        gains.append(by_chance[-1] - modularity_of(other, labels, resolution))
    margin = max(np.clip(_SHARE * np.mean(gains), _LEAST_MARGIN, _MARGIN), _DEVIATIONS * np.std(by_chance))
    modularity = modularity_of(links, labels, resolution)
    if modularity > np.mean(by_chance) + margin:
        return ()
    return (
        f"The modularity, {modularity:.3f}, is not clearly above the {np.mean(by_chance):.3f} of the same graph with "
        "its edges shuffled, so these communities may be chance. Do not interpret them without other evidence; check "
        "the edges and their weights, or try another resolution (--resolution).",
    )
