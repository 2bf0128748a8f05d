"""Keeps every cluster above a least population. The objective alone likes rare traps, since they are seldom left."""

import numpy as np

from .._arrays import Host
from .._chains.graph import connected_pieces
from .._chains.sparse import as_sparse
from .._core.partition import renumbered
from .._memory import require_memory
from .._solvers.interface import Solver
from .flows.choose import flow_of
from .flows.protocol import Flow
from .moves import climb
from .objective import Objective
from .regroup import merged_down, regroup, split_all

# The flow's π has restarts and a few digits, so the floor is kept with this much to spare.
_MARGIN = 1 + 1e-4
# Each round of splits may only peel a trap off each cluster. After so many, clusters are filled up instead.
_MOST_ROUNDS = 30
_ONE_CHAIN = np.zeros(1, int)


def above_floor(solver: Solver, flow: Flow, labels: Host, least: float, *, keep_count: bool) -> Host:
    """(B, n) Light clusters join others. With `keep_count`, heavy ones are split to make up for them."""
    labels = labels.copy()
    for sample in range(len(labels)):
        own = labels[sample : sample + 1]
        if own.max() > 0 and _masses(flow.mass[sample], own).min() < _MARGIN * least:
            one = flow if len(labels) == 1 else flow_of(flow.chains.one(sample))
            lifted = _lifted(solver, one, own, _MARGIN * least, keep_count)
            labels[sample] = _without_islands(one, lifted, _MARGIN * least)[0]
    return renumbered(labels)


def _lifted(solver: Solver, flow: Flow, labels: Host, least: float, keep_count: bool) -> Host:
    objective, k = Objective(least_mass=least), int(labels.max()) + 1
    if not keep_count:
        return climb(flow, _ONE_CHAIN, _without_light(flow, labels, least, fewest=1), objective=objective)[0]
    labels = _without_light(flow, _with_heavy(solver, flow, labels, least), least, fewest=k)
    return regroup(solver, flow, merged_down(flow, _ONE_CHAIN, labels, np.array([k]), objective), objective)


def _without_islands(flow: Flow, labels: Host, least: float) -> Host:
    """A trap adds weight and hardly leaks, so the objective hands it to the leakiest cluster, even an unlinked one."""
    arcs, k = as_sparse(flow.chains).matrix, int(labels.max()) + 1
    pieces = renumbered(np.where(labels < 0, -1, connected_pieces(arcs + arcs.T, labels[0])))
    joined = _without_light(flow, pieces, least, fewest=k)
    return joined if joined.max() < k and _masses(flow.mass[0], joined).min() >= least else labels


def _masses(mass: Host, labels: Host) -> Host:
    return np.bincount(labels[0] + 1, mass)[1:]


def _with_heavy(solver: Solver, flow: Flow, labels: Host, least: float) -> Host:
    """Split the clusters that could make two heavy ones, until as many are heavy as there were clusters."""
    k = int(labels.max()) + 1
    for _ in range(_MOST_ROUNDS):
        mass = _masses(flow.mass[0], labels)
        divisible = np.where(np.append(mass >= 2 * least, False)[labels], labels, -1)
        if np.sum(mass >= least) >= k or divisible.max() < 0:
            break
        halves = split_all(solver, flow, _ONE_CHAIN, divisible, np.array([np.inf]))
        labels = renumbered(np.where(divisible < 0, labels, len(mass) + halves))
    return labels


def _without_light(flow: Flow, labels: Host, least: float, *, fewest: int) -> Host:
    """The lightest cluster joins the one that it exchanges most with, for as long as it is too light."""
    mass = _masses(flow.mass[0], labels)
    require_memory(16 * len(mass) ** 2, f"min_population on {len(mass):,} clusters", "Ask for fewer clusters.")
    first, second, link = flow.links(_ONE_CHAIN, labels, len(mass)).between(all_pairs=False)
    links, becomes = np.zeros((len(mass),) * 2), np.arange(len(mass))
    links[first, second] = links[second, first] = link
    for _ in range(len(mass) - fewest):
        if mass[lightest := mass.argmin()] >= least:
            break
        weight, mass[lightest] = mass[lightest], np.inf
        partner = np.where(np.isfinite(mass), links[lightest], -1).argmax()
        mass[partner] += weight
        links[partner] = links[:, partner] = links[partner] + links[lightest]
        becomes[becomes == lightest] = partner
    return renumbered(np.where(labels < 0, -1, becomes[labels]))
