"""Which method finds a chain's singular values. That depends on its size alone, and never on how it is stored."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._arrays import Array, Host
from ..._backend import to_host
from ..._chains.protocol import Chains
from ..._chains.sparse import SparseChain, as_sparse
from ..._core.nodes import Nodes
from ..dense.checked import eigvalsh
from ..dense.stacks import stacks
from ..sparse.iterations import should_eliminate
from ..sparse.lanczos import LongLanczos
from ..sparse.node import SparseNode
from .subspace import by_filter, by_inverse_iteration
from .survey import Survey, surveys

WHOLE_SIZE = 2000
"""Up to this many states, all the values are found, in about a second."""
# The values come from LᵀL, which resolves nothing smaller than this share of the exit rate.
_RESOLUTION = 1e-7
# So many values can be counted in any chain whose vectors fit in memory, in a few times the survey's time.
_COUNTABLE = 100


class Spectrum(NamedTuple):
    values: Host  # (B, length) ascending, the null one first, NaN for padding
    complete: bool  # whether these are all the values
    counted: bool = True  # false if values may be missing: repeats, or some of a crowd too large to count
    is_thinned: bool = False  # whether each value after the last wide gap may stand for many

    def divided_by(self, unit: Host) -> "Spectrum":
        return self._replace(values=self.values / unit[:, None])


def resolution(n: Host) -> Host:
    """The share of the exit rate below which values count as zero.

    Plain diffusion along n states has values of about 1/n², so a larger chain needs a finer resolution.
    """
    return _RESOLUTION * np.minimum(1, WHOLE_SIZE / n) ** 2


def whole_spectrum(chains: Chains) -> Spectrum:
    count = len(chains.visited)
    roots = Nodes.where(np.where(chains.visited, np.arange(count)[:, None], -1), np.ones(count, bool))
    values = np.full((count, roots.size.max()), np.nan)
    values[:, 0] = 0
    for which, stack in stacks(chains, roots, np.flatnonzero(roots.size > 1)):
        xp, identity = stack.backend.xp, stack.backend.put(np.eye(stack.width))
        # A diagonal made of sums keeps its digits in a very lazy chain.
        moves = stack.blocks * (1 - identity)
        laplacian = identity * xp.sum(moves, axis=2, keepdims=True) - moves
        squares = to_host(eigvalsh(stack.backend, laplacian.mT @ laplacian))
        # The null vector and the padding all give zeros, which come first.
        row, place = np.nonzero(stack.inside[:, 1:])
        zeros = stack.width - roots.size[which[row]] + 1
        values[which[row], place + 1] = np.sqrt(np.abs(squares[row, zeros + place]))
    return Spectrum(np.sort(values, axis=1), complete=True)


def partial_spectra(chain: Chains, tail: int) -> Iterator[Spectrum]:
    """The small values of one large chain, with at least `tail` after the last wide gap. A later one is a second try.

    A Lanczos run shows where the gaps are. If it cannot tell the values below the last gap apart, a
    filter finds them. In a chain that is too slow for the run to settle, the values come from the inverse.
    """
    root = _Root(chain)
    for spectrum in _spectra_to_a_gap(root, tail, np.inf):
        yield spectrum
    # A crowd that could not be counted hides the gaps within it.
    if not spectrum.counted and spectrum.values.shape[1] > _COUNTABLE + tail:
        yield from _spectra_to_a_gap(root, tail, _COUNTABLE)


def _spectra_to_a_gap(root: "_Root", tail: int, most: float) -> Iterator[Spectrum]:
    exit_rate = float(root.chain.exit_rate[0])
    floor = exit_rate * float(resolution(np.array(root.size)))
    survey = _last_survey(root, tail, most)
    if survey is None:
        for values in by_inverse_iteration(root.node, tail, floor):
            yield Spectrum(np.append(0, values)[None], complete=False)
        return
    below, counted = (survey.below, False) if survey.is_resolved else by_filter(root.gram, root.size, survey, floor)
    values = np.concatenate([[0], below, survey.above])
    yield Spectrum(values[None], complete=False, counted=counted, is_thinned=True)


def _last_survey(root: "_Root", tail: int, most: float) -> Survey | None:
    """None if the inverse will do better."""
    run = LongLanczos(root.gram, root.size, keep_basis=False)
    for survey in surveys(run, root.size, float(root.chain.exit_rate[0]), tail, most):
        if not survey.is_settled and should_eliminate(root.node, survey.steps):
            return None
    return survey


def smallest_values(chain: Chains, count: int) -> Host:
    """Up to `count` values of one chain, after the null one."""
    is_small = chain.visited.sum() <= WHOLE_SIZE
    spectrum = whole_spectrum(chain) if is_small else next(partial_spectra(chain, count))
    return spectrum.values[0, 1 : count + 1]


@dataclass(frozen=True)
class _Root:
    """The visited states of one chain. A dense one is multiplied where it is."""

    chain: Chains

    @cached_property
    def _states(self) -> Host:
        return np.flatnonzero(self.chain.visited[0])

    @property
    def size(self) -> int:
        return len(self._states)

    @cached_property
    def node(self) -> SparseNode:
        return SparseNode.of(as_sparse(self.chain), self._states)

    @cached_property
    def _block(self) -> Array:
        return self.chain.blocks(Nodes(np.zeros(1, int), np.array([self.size]), self._states), self.size)[0, :, :]

    def gram(self, x: Host) -> Host:
        if isinstance(self.chain, SparseChain):
            return self.node.gram(x)
        vectors = self.chain.backend.put(x)
        image = vectors - self._block @ vectors
        return to_host(image - self._block.mT @ image)
