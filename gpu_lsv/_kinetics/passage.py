"""Mean first-passage times between clusters, in the chain itself."""

import numpy as np
from scipy import sparse

from .._arrays import Host
from .._chains.graph import leading_to
from .._linalg.gth import LEAST_RATE
from .._linalg.hitting import totals_until_exit
from .clusters import Clusters


def passage_steps(clusters: Clusters, target: int) -> Host:
    """(k,) from each cluster's own long-run distribution to the first state in the target.

    It is NaN beyond float64. Raises `NoSolution`.
    """
    may_miss = _may_never_arrive(clusters, target)
    on_the_way = clusters.visited & (clusters.labels != target) & ~may_miss
    steps = totals_until_exit(clusters.chain, on_the_way, np.ones((len(may_miss), 1)), accuracy=clusters.accuracy)
    mean_steps, missing_share = clusters.mean(np.column_stack([steps, may_miss])).T
    return np.where(missing_share > 0, np.inf, np.where(mean_steps > 1 / LEAST_RATE, np.nan, mean_steps))


def _may_never_arrive(clusters: Clusters, target: int) -> Host:
    """(n,) the states that can get to a closed class without a state of the target, before they get to the target."""
    elsewhere = clusters.labels != target
    is_lost = (clusters.classes >= 0) & ~np.isin(clusters.classes, clusters.classes[~elsewhere])
    if not is_lost.any():
        return is_lost
    arcs = sparse.csr_array(sparse.diags_array(1.0 * elsewhere) @ clusters.chain.matrix)
    arcs.eliminate_zeros()
    return leading_to(arcs, is_lost | (clusters.chain.dangling[0] & elsewhere))
