"""From a left singular vector u to two sides and their weights. All arrays are flat, as in `Nodes`."""

import numpy as np

from .._arrays import Host
from .nodes import Nodes


def oriented(nodes: Nodes, u: Host) -> Host:
    """u or −u for each node, whichever has a positive first nonzero entry."""
    leading = u[nodes.start]
    if not leading.all():
        nonzero = np.flatnonzero(u)
        leading = u[nonzero[np.searchsorted(nonzero, nodes.start)]]
    # Adding zero turns −0.0 into 0.0.
    return u * nodes.each_state(np.sign(leading)) + 0.0


def sign_cut(nodes: Nodes, sigma: Host, u: Host) -> Host:
    """The paper's `Cut`. Each state's side is 0 where u > 0, 1 where u < 0, and -1 where u = 0."""
    side = (u < 0).astype(np.int8)
    # u ⟂ π, so it has both signs unless it is zero on all essential states. Then those are the
    # other side, as they are for some irreducible chains arbitrarily near.
    zeros = np.flatnonzero(u == 0)
    if zeros.size:
        has_one_sign = nodes.total(u < 0) == 0
        side[zeros] = np.where(has_one_sign[nodes.owner[zeros]], 1, -1)
    return side


def split_weights(u: Host, side: Host) -> Host:
    """|u|, as the paper has it. A side made of zeros of u is weighted evenly instead."""
    weights = np.abs(u)
    weights[(u == 0) & (side >= 0)] = 1
    return weights
