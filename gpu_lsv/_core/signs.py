"""From a left singular vector u to two sides and their weights. All arrays are flat, as in `Nodes`."""

import numpy as np

from .._arrays import Host
from .nodes import Nodes


def oriented(nodes: Nodes, u: Host) -> Host:
    """u or −u for each node, whichever has a positive first nonzero entry."""
    nonzero = np.flatnonzero(u)
    first_nonzero = nonzero[np.searchsorted(nodes.owner[nonzero], np.arange(len(nodes)))]
    # Adding zero turns −0.0 into 0.0.
    return u * np.sign(u[first_nonzero])[nodes.owner] + 0.0


def sign_cut(nodes: Nodes, sigma: Host, u: Host) -> Host:
    """The paper's `Cut`. Each state's side is 0 where u > 0, 1 where u < 0, and -1 where u = 0."""
    # u ⟂ π, so it has both signs unless it is zero on all essential states. Then those are the
    # other side, as they are for some irreducible chains arbitrarily near.
    has_one_sign = nodes.total(u < 0) == 0
    side = np.full(len(u), -1, np.int8)
    side[(u < 0) | has_one_sign[nodes.owner]] = 1
    side[u > 0] = 0
    return side


def split_weights(u: Host, side: Host) -> Host:
    """|u|, as the paper has it. A side made of zeros of u is weighted evenly instead."""
    return np.where((u == 0) & (side >= 0), 1.0, np.abs(u))
