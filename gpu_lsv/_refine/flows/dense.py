"""The stationary flow of dense chains. See `Flow` and `Links`."""

from dataclasses import dataclass
from types import ModuleType

import numpy as np
from scipy import sparse

from ..._arrays import Csr, Host, as_floats, as_integers
from ..._backend import to_host
from ..._chains.dense import DenseChains
from ..._core.nodes import Nodes
from ..._linalg.stationary import rough_stationary
from .protocol import RESTART


@dataclass(frozen=True)
class DenseFlow:
    chains: DenseChains
    mass: Host
    degree: Host
    linked: Host
    loop: Host  # (B, n) π_i t_ii

    @classmethod
    def of(cls, chains: DenseChains) -> "DenseFlow":
        mass, inflow = rough_stationary(chains, RESTART * chains.exit_rate)
        loop = mass * to_host(chains.backend.xp.linalg.diagonal(chains.stack))
        return cls(chains, mass, degree=mass - loop, linked=(mass + inflow) / 2 - loop, loop=loop)

    @property
    def restart(self) -> Host:
        return RESTART * self.chains.exit_rate

    def among(self, sample: int, states: Host) -> Csr:
        node = Nodes(np.array([sample]), np.array([len(states)]), states)
        half = to_host(self.chains.blocks(node, len(states)))[0] * self.mass[sample, states, None] / 2
        return sparse.csr_array(half + half.T)

    def links(self, samples: Host, labels: Host, k: int) -> "_LinkTable":
        if compiled := self.chains.backend.cpu_kernels:
            table = np.empty((len(samples), k, labels.shape[1]))
            compiled.links(*self._for_kernel(samples), as_integers(labels), k, table)
        else:
            table = self._table_by_products(samples, labels, k)
        return _LinkTable(labels.copy(), table)

    def _for_kernel(self, samples: Host) -> tuple[Host, Host, Host]:
        return as_floats(self.chains.stack), as_integers(samples), as_floats(self.mass)

    @property
    def kernels(self) -> ModuleType | None:
        return self.chains.backend.cpu_kernels

    def climb_in_kernel(self, kernels: ModuleType, samples: Host, *arguments: object) -> None:
        kernels.climb_dense(*self._for_kernel(samples), self.degree, *arguments)

    def _table_by_products(self, samples: Host, labels: Host, k: int) -> Host:
        """Only vectors go to the device, and only the table comes back."""
        xp, put = self.chains.backend.xp, self.chains.backend.put
        clusters, tables = put(np.arange(k)[:, None]), []
        for rows, stack in self.chains.stacks(samples):
            members = xp.astype(put(labels[rows, None, :]) == clusters, xp.float64)
            half, loop = put(self.mass[samples[rows], None, :]) / 2, put(self.loop[samples[rows], None, :])
            # CuPy copies a transposed factor, so that is never the stack.
            out, into = (stack @ members.mT).mT, (members * half) @ stack
            tables.append(to_host(out * half + into - members * loop))
        return tables[0] if len(tables) == 1 else np.concatenate(tables)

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


@dataclass(frozen=True)
class _LinkTable:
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
