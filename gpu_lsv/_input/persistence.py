"""How much one state tells of the next. Along time it tells more than from one run to another."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import Host

# One order of the frames wins if it has so many times the other's persistence, and so many standard errors more.
_TIMES_MORE = 1.5
_STANDARD_ERRORS = 2


class Persistence(NamedTuple):
    """Both shares are what they exceed chance by. Neither grows with the number of steps."""

    foresight: float  # of the pairs of steps from one state, the share that end in the same state
    stays: float  # the share of the steps that end where they began
    error: float  # the standard error of either, roughly

    @classmethod
    def of(cls, source: Host, target: Host) -> "Persistence":
        """Of the steps between these codes. A negative code is a gap."""
        is_step = (source >= 0) & (target >= 0)
        source, target = source[is_step], target[is_step]
        if len(source) < 2:
            return cls(0.0, 0.0, 1.0)
        counts = summed_steps(source, target, None, int(max(source.max(), target.max())) + 1)
        leaving, entering = counts.sum(axis=1), counts.sum(axis=0)
        chance = entering @ (entering - 1) / (len(source) * (len(source) - 1))
        alike = (counts.multiply(counts).sum(axis=1) - leaving) / np.maximum(leaving - 1, 1)
        foresight = alike.sum() / max(leaving[leaving > 1].sum(), 1)
        error = math.sqrt((foresight * (1 - foresight) + 1 / len(source)) / len(source))
        return cls(foresight - chance, counts.diagonal().sum() / len(source) - chance, error)

    @classmethod
    def along_rows(cls, grid: Host) -> "Persistence":
        return cls.of(grid[:, :-1], grid[:, 1:])

    @property
    def is_present(self) -> bool:
        return max(self.foresight, self.stays) > _STANDARD_ERRORS * self.error

    def beats(self, other: "Persistence", *, times: float = _TIMES_MORE) -> bool:
        """Foresight comes first, since a chain of jumps never stays."""
        noise = _STANDARD_ERRORS * max(self.error, other.error)

        def exceeds(share: float, rival: float) -> bool:
            return bool(share > times * max(rival, 0) + noise)

        if exceeds(other.foresight, self.foresight):
            return False
        return exceeds(self.foresight, other.foresight) or exceeds(self.stays, other.stays)


def summed_steps(source: Host, target: Host, weights: Host | None, n: int) -> sparse.csr_array:
    """A long run on few states is counted in a table, which is several times faster than sorting its steps."""
    if n**2 <= len(source):
        table = np.bincount(n * source.astype(np.intp) + target, weights, n**2)
        return sparse.csr_array(table.reshape(n, n).astype(float))
    return sparse.csr_array((np.ones(len(source)) if weights is None else weights, (source, target)), shape=(n, n))
