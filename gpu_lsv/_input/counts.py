"""How much data lies behind a chain that was counted."""

from typing import NamedTuple

import numpy as np

from .._arrays import Host
from .._chains.sparse import SparseChain
from .objects import Chain

# Sums of whole numbers are whole within this share, even after a division and a product.
_WHOLE = 1e-9
# Rows that all sum to 1 or to 100 within this share are probabilities or percentages.
_ROUNDED = 0.02
# In a run, more than this share of the steps begins at a state that is kept more than once.
_WITH_LOOPS = 0.75


class Counts(NamedTuple):
    totals: Host  # (n,) of the steps counted from each state
    lag: float | None  # in frames, if it is known

    @property
    def independent(self) -> Host:
        """(n,) A sliding window counts each transition once for each frame of the lag."""
        return self.totals / (self.lag or 1)


def counts_of(chain: Chain) -> Counts | None:
    """None for probabilities, rates, and weights that cannot be counts."""
    if chain.row_totals is None or chain.is_continuous:
        return None
    totals = np.asarray(chain.row_totals, float)
    if any(np.allclose(totals[totals > 0], whole, rtol=_ROUNDED, atol=0) for whole in (1, 100)):
        return None
    is_whole = np.allclose(totals, np.round(totals), rtol=_WHOLE, atol=0)
    return Counts(totals, chain.step) if is_whole or chain.step is not None else None


def looks_like_runs(chain: SparseChain, totals: Host) -> bool:
    """Whether most steps begin at a state that is kept again and again. In a network, loops are few and single."""
    stays = totals * chain.matrix.diagonal()
    return bool(totals[np.round(stays) > 1].sum() > _WITH_LOOPS * totals.sum())
