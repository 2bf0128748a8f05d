"""Gives a side to the states with u = 0: each joins the one that it exchanges more flow with, nearest states first."""

import numpy as np

from .._arrays import Csr, Host
from .._chains.sparse_algebra import masked, repeat_by_row
from .flows.protocol import Flow

# Up to so many layers are each found by a pass over the whole chain. Most cuts have no more, and
# after two, a dangling state's jumps have reached every state.
_WHOLE_PASSES = 3


def with_every_state(flow: Flow, samples: Host, labels: Host, first_label: Host) -> Host:
    """Labels (B, n) in which each state of a node has `first_label` or the one after it."""
    for _ in range(_WHOLE_PASSES):
        waiting = (first_label >= 0) & (labels < 0)
        if not waiting.any():
            return labels
        links = flow.links(samples, labels, int(first_label.max()) + 2)
        to_sides = np.stack([links.to(first_label), links.to(first_label + 1)], axis=-1)
        before = labels
        labels = np.where(waiting & (to_sides.sum(axis=-1) > 0), first_label + to_sides.argmax(axis=-1), labels)
    for row in np.flatnonzero(np.any((first_label >= 0) & (labels < 0), axis=1)):
        states = np.flatnonzero((first_label[row] >= 0) & (before[row] < 0))
        first = first_label[row, states]
        side = np.where(labels[row, states] < 0, -1, labels[row, states] - first)
        labels[row, states] = first + _spread_by_layers(flow.among(samples[row], states), side, first)
    return labels


def _spread_by_layers(links: Csr, side: Host, node: Host) -> Host:
    """Go on from the states that have a side, reading only the links of the latest layer. The unreached get side 0."""
    links = masked(links, repeat_by_row(links, node) == node[links.indices])
    layer = np.flatnonzero(side >= 0)
    while layer.size:
        starts, counts = links.indptr[layer], links.indptr[layer + 1] - links.indptr[layer]
        arcs = np.arange(counts.sum()) + np.repeat(starts - (np.cumsum(counts) - counts), counts)
        is_new = side[links.indices[arcs]] < 0
        arcs, from_side = arcs[is_new], np.repeat(side[layer], counts)[is_new]
        layer, place = np.unique(links.indices[arcs], return_inverse=True)
        to_sides = np.bincount(2 * place + from_side, links.data[arcs], minlength=2 * len(layer))
        side[layer] = to_sides.reshape(-1, 2).argmax(axis=1)
    return np.maximum(side, 0)
