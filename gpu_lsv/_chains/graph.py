"""What the pattern of a chain's arcs tells, whatever their sizes."""

from typing import Any

import numpy as np
from scipy.sparse import csgraph

from .._arrays import Host


def closed_classes(arcs: Any, leaky: Host) -> Host:
    """Number the closed communicating classes by their smallest state; other states get -1.

    `arcs` is a CSR array with no stored zeros. A class with a `leaky` state is not closed.
    """
    count, component = csgraph.connected_components(arcs, connection="strong")
    is_open = np.zeros(count, bool)
    is_open[component[leaky]] = True
    if count > 1:
        source = np.repeat(component, np.diff(arcs.indptr))
        is_open[source[source != component[arcs.indices]]] = True
    first = np.unique(component, return_index=True)[1]
    closed = np.flatnonzero(~is_open)
    number = np.full(count, -1)
    number[closed[np.argsort(first[closed])]] = np.arange(len(closed))
    return number[component]
