"""The stationary flow of dense chains. See `Flow` and `Links`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Host, as_floats, as_integers
from .._backend import to_host
from .._core.nodes import Nodes
from .dense import DenseChains
from .protocol import RESTART

# If at most one state in so many moves, their rows and columns are less to read than all of T.
_FEW_MOVES = 8


@dataclass(frozen=True)
class DenseFlow:
    chains: DenseChains
    mass: Host
    degree: Host
    linked: Host
    loop: Host  # (B, n) π_i t_ii

    @classmethod
    def of(cls, chains: DenseChains) -> "DenseFlow":
        mass, inflow = chains.restarted_mass(RESTART * chains.pace)
        loop = mass * to_host(chains.backend.xp.linalg.diagonal(chains.stack))
        return cls(chains, mass, degree=mass - loop, linked=(mass + inflow) / 2 - loop, loop=loop)

    @property
    def restart(self) -> Host:
        return RESTART * self.chains.pace

    def among(self, sample: int, states: Host) -> Any:
        node = Nodes(np.array([sample]), np.array([len(states)]), states)
        half = to_host(self.chains.blocks(node, len(states)))[0] * self.mass[sample, states, None] / 2
        return sparse.csr_array(half + half.T)

    def links(self, samples: Host, labels: Host, k: int, paired: Host | None = None) -> "_LinkTable":
        if compiled := self.chains.backend.cpu_kernels:
            table = np.empty((len(samples), k, labels.shape[1]))
            compiled.links(*self._for_kernel(samples), as_integers(labels), k, table)
        else:
            table = self._table_by_products(samples, labels, k, paired)
        return _LinkTable(self, samples, labels.copy(), table)

    def _for_kernel(self, samples: Host) -> tuple[Host, Host, Host]:
        return as_floats(self.chains.stack), as_integers(samples), as_floats(self.mass)

    def climb_in_kernel(self, samples: Host, *arguments: Any) -> None:
        self.chains.backend.cpu_kernels.climb_dense(*self._for_kernel(samples), self.degree, *arguments)

    def _table_by_products(self, samples: Host, labels: Host, k: int, paired: Host | None) -> Host:
        put = self.chains.backend.put
        clusters = np.arange(0, k, 1 if paired is None else 2)
        members = (labels[:, None, :] == clusters[:, None]).astype(float)
        half = self.mass[samples, None, :] / 2
        leaving, (out, into) = members * half, np.empty((2, *members.shape))
        for rows, stack in self.chains.stacks(samples):
            out[rows], into[rows] = to_host(put(members[rows]) @ stack.mT), to_host(put(leaving[rows]) @ stack)
        table = out * half + into - members * self.loop[samples, None, :]
        if paired is not None:
            table = np.stack([table, paired[:, None] - table], axis=2).reshape(len(samples), k, -1)
        return table

    def below(self, samples: Host, place: Host, first: Host) -> Host:
        xp, put = self.chains.backend.xp, self.chains.backend.put
        link = np.empty(place.shape)
        if compiled := self.chains.backend.cpu_kernels:
            compiled.below(*self._for_kernel(samples), as_integers(place), as_integers(first), link)
            return link
        for rows, stack in self.chains.stacks(samples):
            own = put(place[rows])
            counted = (own[:, None, :] < own[:, :, None]) & (own[:, None, :] >= put(first[rows])[:, :, None])
            flows = stack * put(self.mass[samples[rows], :, None] / 2)
            link[rows] = to_host(xp.sum(xp.where(counted, flows + flows.mT, 0.0), axis=2))
        return link

    def of_states(self, samples: Host, states: Host) -> Host:
        """(R, n) the flow between each of R states and the others of its chain."""
        xp, put = self.chains.backend.xp, self.chains.backend.put
        n = self.mass.shape[1]
        flat = xp.reshape(self.chains.stack, (-1,))
        out = xp.take(xp.reshape(flat, (-1, n)), put(samples * n + states), axis=0)
        into = xp.take(flat, put(((samples * n * n + states)[:, None] + n * np.arange(n)).ravel()))
        both = to_host(
            out * put(self.mass[samples, states, None]) + xp.reshape(into, (-1, n)) * put(self.mass[samples])
        )
        both[np.arange(len(states)), states] = 0
        return both / 2


@dataclass(frozen=True)
class _LinkTable:
    flow: DenseFlow
    samples: Host
    labels: Host
    table: Host  # (B, k, n)

    def to(self, cluster: Host) -> Host:
        count, k, n = self.table.shape
        return self.table.take((np.arange(count)[:, None] * k + np.maximum(cluster, 0)) * n + np.arange(n))

    def candidates(self) -> tuple[Host, Host]:
        return np.arange(self.table.shape[1])[None, :, None], self.table

    def between(self, all_pairs: bool) -> tuple[Host, Host, Host]:
        k = self.table.shape[1]
        sums = self.table @ (self.labels[:, :, None] == np.arange(k)).astype(float)
        is_above_diagonal = np.arange(k)[:, None] < np.arange(k)
        chain, first, second = (is_above_diagonal & ((sums > 0) | all_pairs)).nonzero()
        return chain * k + first, chain * k + second, sums[chain, first, second]

    def relabelled(self, rows: Host, labels: Host) -> "_LinkTable":
        _, k, n = self.table.shape
        samples, before = self.samples[rows], self.labels[rows]
        row, state = np.nonzero(labels != before)
        if len(row) > labels.size // _FEW_MOVES:
            return self.flow.links(samples, labels, k)
        # Each move takes its state's flows from one row of the table, and adds them to another.
        ends = np.stack([before[row, state], labels[row, state]], axis=1) + k * row[:, None]
        moves = np.tile([-1.0, 1.0], len(row)), ends.ravel(), 2 * np.arange(len(row) + 1)
        change = sparse.csc_array(moves, shape=(len(rows) * k, len(row))) @ self.flow.of_states(samples[row], state)
        return _LinkTable(self.flow, samples, labels, self.table[rows] + change.reshape(-1, k, n))
