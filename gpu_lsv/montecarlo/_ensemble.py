"""Random chains with planted clusters."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Host
from .._backend import DENSE_BYTES_AN_ENTRY, require_memory
from .._errors import InputError, whole_number
from .._input.arguments import check_number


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


def draw(ensemble: Ensemble, samples: range, seed: int, stream: int = 0) -> tuple[Host, Host]:
    """Each sample has a generator of its own, keyed by the seed, the ensemble, the stream and its number.

    Only the generator's raw bits are used, which NumPy keeps the same from release to release.
    """
    n = ensemble.n_states
    key = repr((seed, ensemble.kind, ensemble.sizes, ensemble.p, ensemble.q, stream))
    entropy = int.from_bytes(hashlib.sha256(key.encode()).digest()[:16])
    in_order = np.repeat(np.arange(len(ensemble.sizes)), ensemble.sizes)
    stack, planted = np.empty((len(samples), n, n)), np.empty((len(samples), n), int)
    for matrix, labels, sample in zip(stack, planted, samples, strict=True):
        raw = np.random.SFC64([entropy, sample]).random_raw(n + (n * n + 1) // 2)
        labels[:] = in_order[np.argsort(raw[:n], kind="stable")]
        uniform = raw[n:].astype("<u8", copy=False).view("<u4")[: n * n].reshape(n, n)
        mean = np.where(np.arange(len(ensemble.sizes))[:, None] == labels, ensemble.p, ensemble.q)
        if ensemble.kind == "ncbe":
            highest = np.maximum(np.round(mean * 2.0**32) - 1, 0).astype(np.uint32)
            matrix[:] = uniform <= highest[labels]
            if min(ensemble.p, ensemble.q) == 0:
                matrix *= (mean > 0)[labels]
        else:
            # A common factor cancels when the rows are normalised.
            matrix[:] = uniform
            matrix *= (mean / max(ensemble.p, ensemble.q))[labels]
        sums = np.einsum("ij->i", matrix)
        matrix[sums == 0] = 1
        matrix *= 1 / np.where(sums == 0, n, sums)[:, None]
    return stack, planted
