"""The test σ ≤ τ in floating point."""

import numpy as np

from .._arrays import Host

# About a hundred roundings of a number near 1, which is more than any solver's error in σ.
_ABSOLUTE_SLACK = 2e-14
# A tiny σ keeps its digits, so a tiny τ gets a slack in proportion, and τ = 0 gets none.
_RELATIVE_SLACK = 1e-9


def with_slack(tau: Host | float) -> Host:
    """The limit to test σ against, so that σ = τ splits however its last digits were rounded."""
    return np.asarray(tau + np.minimum(_ABSOLUTE_SLACK, _RELATIVE_SLACK * tau))
