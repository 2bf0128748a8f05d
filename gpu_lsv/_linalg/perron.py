"""The spectral radius of each cluster's block, with a bracket that proves it.

For a nonnegative matrix B and a positive vector x, the radius lies between the least and the greatest of
(Bx)_i / x_i (Collatz and Wielandt). The methods here only look for a good x: no bound rests on them.
Under a drift x spans thousands of orders, so it is kept as a logarithm, and B is rescaled by it.
"""

import contextlib
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._arrays import EPS, LEAST_POSITIVE, Csr, Host
from .._chains.sparse import SparseChain, membership
from .._chains.sparse_algebra import masked, repeat_by_row
from .._core.nodes import Nodes
from .laplacian import Laplacian
from .method import NoSolution

# The search ends at this width...
_TIGHT = 1e-10
KNOWN = 1e-6
"""...and a value is given only if its bracket is at most this wide."""
# Power steps on all blocks at once settle those that mix well. They are judged after every few.
_POWER_LOOKS = 6
_POWER_STEPS_A_LOOK = 10
# With this share of x added to Bx, a periodic block converges too.
_DAMPING = 0.2
# A search takes about so many solves.
_SOLVES = 15
# An elimination serves so many steps of inverse iteration. A strong one-way drift needs dozens of eliminations.
_SOLVES_A_SHIFT = 4
_MOST_SHIFTS = 150
# While the bracket shrinks by this factor with each shift, the upper bound itself is the best next shift.
_FAST = 4
# Entries of a solution below this share of its largest may owe their digits to underflow.
_IN_RANGE = 1e-200


class Brackets(NamedTuple):
    low: Host
    high: Host


def perron_brackets(chain: SparseChain, labels: Host) -> Host:
    """(k, 2) bounds on the radius of each cluster. It is the largest radius among the cluster's strong components."""
    blocks, component, cluster = _strong_blocks(chain, labels)
    logs, (low, high) = _by_power_steps(blocks, component)
    proved = np.zeros(labels.max() + 1)
    np.maximum.at(proved, cluster, low)
    members = Nodes.where(component[None], np.ones(len(cluster), bool))
    for j in np.argsort(-low, kind="stable"):
        if high[j] > proved[cluster[j]] + _TIGHT:
            states = members.states[members.start[j] : members.start[j] + members.size[j]]
            search = _Search(blocks[states][:, states], logs[states], enough=proved[cluster[j]])
            with contextlib.suppress(NoSolution):
                search.run()
            low[j], high[j] = max(low[j], search.low), min(high[j], search.high)
            proved[cluster[j]] = max(proved[cluster[j]], low[j])
    highest = np.zeros(len(proved))
    np.maximum.at(highest, cluster, high)
    return np.clip(np.stack([proved, highest], axis=1), 0, 1)


def _strong_blocks(chain: SparseChain, labels: Host) -> tuple[Csr, Host, Host]:
    """The arcs within the clusters' strong components, each state's component, and each component's cluster."""
    matrix, labels = _with_jumps_written_out(chain, labels)
    matrix = masked(matrix, repeat_by_row(matrix, labels) == labels[matrix.indices])
    count, component = csgraph.connected_components(matrix, connection="strong")
    cluster = np.zeros(count, int)
    cluster[component] = labels
    return masked(matrix, repeat_by_row(matrix, component) == component[matrix.indices]), component, cluster


def _with_jumps_written_out(chain: SparseChain, labels: Host) -> tuple[Csr, Host]:
    """The clustered states' matrix and labels. A cluster's dangling states have equal rows, so they become one."""
    clustered = np.flatnonzero(labels >= 0)
    matrix, labels, dangling = chain.matrix[clustered][:, clustered], labels[clustered], chain.dangling[0, clustered]
    if not dangling.any():
        return matrix, labels
    merged_name = np.where(dangling, labels, labels.max() + 1 + np.arange(len(labels)))
    _, kept, new_state = np.unique(merged_name, return_index=True, return_inverse=True)
    members = membership(labels, labels.max() + 1)
    jumps = sparse.diags_array(chain.jump[clustered[kept]]) @ members[kept]
    jumps.eliminate_zeros()
    return sparse.csr_array((matrix[kept] + jumps @ members.T) @ membership(new_state, len(kept))), labels[kept]


def _rounding(matrix: Csr, logs: Host) -> float:
    """The relative error of a ratio: that of its row's sum, and that of the logarithms' differences."""
    return float(EPS * (np.diff(matrix.indptr).max() + 4 + 2 * np.abs(logs).max()))


def _by_power_steps(blocks: Csr, component: Host) -> tuple[Host, Brackets]:
    """log x, and the bracket of each component."""
    x, count = np.ones(len(component)), component.max() + 1
    for _ in range(_POWER_LOOKS):
        for _ in range(_POWER_STEPS_A_LOOK):
            x = blocks @ x + _DAMPING * x
        ratio = blocks @ x / x
        low, high = np.full(count, np.inf), np.zeros(count)
        np.minimum.at(low, component, ratio)
        np.maximum.at(high, component, ratio)
        if np.all(high - low <= _TIGHT):
            break
    rounding = _rounding(blocks, np.zeros(1))
    return np.log(x), Brackets(low * (1 - rounding), high * (1 + rounding))


class _Search:
    """Narrows the bracket of one irreducible block, until it is tight or lies below a value that is `enough`."""

    def __init__(self, block: Csr, logs: Host, enough: float) -> None:
        self._block, self._enough = block, enough
        self.low, self.high = 0.0, np.inf
        self._logs = logs  # of the x that gave `high`
        self._offer(logs)

    @property
    def _is_done(self) -> bool:
        return self.high <= max(self.low, self._enough) + _TIGHT

    def _scaled(self, logs: Host) -> Csr:
        """diag(x)⁻¹ B diag(x), whose row sums are the ratios."""
        block = self._block
        with np.errstate(over="ignore"):
            data = block.data * np.exp(logs[block.indices] - repeat_by_row(block, logs))
        return sparse.csr_array((data, block.indices, block.indptr), shape=block.shape)

    def _offer(self, logs: Host) -> None:
        """Take what this positive x proves."""
        ratio, rounding = self._scaled(logs).sum(axis=1), _rounding(self._block, logs)
        self.low = max(self.low, ratio.min() * (1 - rounding))
        if ratio.max() * (1 + rounding) <= self.high:
            self.high, self._logs = ratio.max() * (1 + rounding), logs - (logs.max() + logs.min()) / 2

    def run(self) -> None:
        """Inverse iteration. The upper bound is a safe shift (Noda). Where it is slow, lower ones are dared."""
        self._offer(_balancing_logs(self._block))
        pattern = Laplacian(self._block, np.zeros(len(self._logs)), solves=_SOLVES)
        dared = 0.0
        for _ in range(_MOST_SHIFTS):
            if self._is_done:
                return
            width = self.high - self.low
            if not self._try_shift(pattern, self.high - dared):
                if dared == 0:
                    return
                dared = dared / _FAST if dared > _TIGHT else 0.0
            elif self.high - self.low < width / _FAST:
                dared = 0.0
            elif pattern.is_direct:
                dared = min(2 * dared or np.inf, (self.high - self.low) / 2)

    def _try_shift(self, pattern: Laplacian, shift: float) -> bool:
        """False if the shift is below the radius, or so far below the upper bound that the solution overflows."""
        scaled, logs = self._scaled(self._logs), self._logs
        with np.errstate(all="ignore"):
            system = pattern.with_values(scaled, shift - scaled.sum(axis=1))
            x = system.solve(np.ones(len(logs)))
            if not _is_positive(x):
                return False
            self._offer(logs + np.log(x))
            if system.is_direct:
                self._reuse_factors(system, scaled, logs, x)
        return True

    def _reuse_factors(self, system: Laplacian, scaled: Csr, logs: Host, x: Host) -> None:
        """Further steps with one shift cost little beside its elimination."""
        # The solution for one state's unit vector has the shift as its ratio at every other state. That
        # state's own ratio is nearest to it where the left and the right vectors are both large.
        unit = np.zeros(len(x))
        unit[np.argmax(np.log(x) + np.log(system.solve_transposed(np.ones(len(x)))))] = 1
        for _ in range(_SOLVES_A_SHIFT):
            unit = system.solve(unit / unit.max())
            if np.all(np.isfinite(unit) & (unit >= 0)) and unit.any():
                self.low = max(self.low, _least_ratio(scaled, unit) * (1 - _rounding(self._block, logs)))
            x = system.solve(np.maximum(x / x.max(), LEAST_POSITIVE))
            if self._is_done or not _is_positive(x):
                return
            self._offer(logs + np.log(x))


def _is_positive(x: Host) -> bool:
    return bool(np.all(np.isfinite(x) & (x > 0)))


def _least_ratio(block: Csr, x: Host) -> float:
    """The lower bound holds for any x ≥ 0, with the ratios of its positive entries alone."""
    x = np.maximum(x / x.max() - _IN_RANGE, 0)
    return float(np.min((block @ x)[x > 0] / x[x > 0]))


def _balancing_logs(block: Csr) -> Host:
    """log x that makes the arcs of a spanning tree equal both ways. A reversible block becomes symmetric."""
    both_ways = sparse.csr_array((block > 0).multiply(block.T > 0))
    order, parent = csgraph.breadth_first_order(both_ways, 0)
    logs, child = np.zeros(block.shape[0]), order[1:]
    if child.size:
        logs[child] = (np.log(block[child, parent[child]]) - np.log(block[parent[child], child])) / 2
    # Sum along the paths to the root, doubling the distance covered each time.
    ancestor = np.maximum(parent, 0)
    while ancestor.any():
        logs, ancestor = logs + logs[ancestor], ancestor[ancestor]
    return logs
