"""Random chains with planted clusters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Host
from .._errors import InputError, whole_number
from .._input.arguments import check_number
from .._memory import DENSE_BYTES_AN_ENTRY, require_memory
from ._draw import Room, Seeds, on_host, seeds_of


@dataclass(frozen=True)
class Ensemble:
    """A distribution of chains with planted clusters, whose states are in random order.

    Entries are independent, with mean p within a cluster and q between clusters, and then each row
    is divided by its sum. A row that comes out all zero becomes uniform: the dangling node fix.

    Attributes
    ----------
    kind : "ncue" or "ncbe"
        Entries are uniform on [0, 2p] and [0, 2q], or Bernoulli.
    sizes : sequence of int
        The sizes of the planted clusters.

    Examples
    --------
    >>> from gpu_lsv.montecarlo import Ensemble
    >>> stack, planted = Ensemble("ncbe", sizes=(6, 4), p=0.9, q=0.1).draw(3, seed=0)
    >>> stack.shape, planted.sum(axis=1)
    ((3, 10, 10), array([4, 4, 4]))
    """

    kind: str
    sizes: Sequence[int] = (100, 100, 50, 25)
    p: float = 0.95
    q: float = 0.05

    def __post_init__(self) -> None:
        if str(self.kind).lower() not in ("ncue", "ncbe"):
            raise InputError(f"The ensemble must be 'ncue' (uniform) or 'ncbe' (Bernoulli), not {self.kind!r}.")
        if np.ndim(self.sizes) != 1 or len(self.sizes) == 0:
            raise InputError(f"sizes must list the size of each cluster, such as (100, 50), not {self.sizes!r}.")
        kind = self.kind.lower()
        most = 1.0 if kind == "ncbe" else np.inf
        checked = {
            "kind": kind,
            "sizes": tuple(whole_number("Each size", size, 1) for size in self.sizes),
            "p": check_number("p", self.p, most),
            "q": check_number("q", self.q, most),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.p == self.q == 0:
            raise InputError("With p and q both 0 there are no transitions. Make p positive.")
        require_memory(
            DENSE_BYTES_AN_ENTRY * self.n_states**2, f"A sample of {self.n_states:,} states", "Use smaller sizes."
        )

    @property
    def n_states(self) -> int:
        return sum(self.sizes)

    def draw(self, samples: int, *, seed: int = 0, first: int = 0) -> tuple[Host, Host]:
        """Samples `first`, `first` + 1, …: the chains (samples, n, n) and the planted labels (samples, n)."""
        first = whole_number("first", first, 0)
        return draw(self, range(first, first + whole_number("samples", samples, 1)), whole_number("seed", seed, 0))


def seeds_for(ensemble: Ensemble, samples: range, seed: int, stream: int = 0) -> Seeds:
    return seeds_of(ensemble.kind, ensemble.sizes, ensemble.p, ensemble.q, samples, seed, stream)


def draw(ensemble: Ensemble, samples: range, seed: int, stream: int = 0, room: Room | None = None) -> tuple[Host, Host]:
    seeds = seeds_for(ensemble, samples, seed, stream)
    return on_host(seeds, room), seeds.planted
