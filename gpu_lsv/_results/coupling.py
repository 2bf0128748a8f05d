"""The coupling matrix of a partition of one chain."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._arrays import Array, Host
from .._chains.protocol import Chains
from .._errors import InputError
from .._input.objects import in_order_of
from .._linalg.stationary import log_stationary, within_clusters
from .._memory import require_memory


def coupling(chains: Chains, labels: Host, weights: Any, names: Sequence[Hashable]) -> Array:
    """(k, k) on the chain's device, for labels (n,) and weights as a user gives them."""
    k = int(labels.max()) + 1
    require_memory(16 * k**2, f"The coupling matrix of {k:,} clusters", "Ask for fewer clusters.")
    if isinstance(weights, str) and weights == "stationary":
        weights = within_clusters(log_stationary(chains)[0], labels)
    vector = np.where(labels < 0, 0.0, _vector(labels, weights, names))
    vector /= np.append(np.bincount(labels + 1, vector)[1:], 1)[labels]
    return chains.backend.put(chains.coupling(labels, vector))


def _vector(labels: Host, weights: Any, names: Sequence[Hashable]) -> Host:
    if isinstance(weights, str):
        if weights != "ones":
            raise InputError(f"weights must be 'ones', 'stationary' or a vector, not {weights!r}.")
        return np.ones(len(labels))
    vector = in_order_of(names, weights, "weights")
    if vector.shape != labels.shape or vector.dtype.kind not in "biuf":
        raise InputError(
            f"weights must be {len(labels)} real numbers, one for each state, not {vector.dtype} "
            f"of shape {vector.shape}."
        )
    if (bad := (labels >= 0) & ~(np.isfinite(vector) & (vector > 0))).any():
        state = int(bad.argmax())
        raise InputError(f"weights must be positive and finite, but state {names[state]!r} has {vector[state]}.")
    return vector.astype(float)
