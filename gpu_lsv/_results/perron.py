"""The spectral radius of a cluster's block."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from .._arrays import Host
from .._chains.graph import factorises_cheaply
from .._chains.sparse_algebra import factorise
from .._core.nodes import Nodes
from .._errors import ConvergenceError
from .._solvers.sparse.solver import DENSE_SIZE

# Up to this many states, all the eigenvalues of a dense block take a few seconds.
_DIRECT_SIZE = 1500


def perron_value(block: Any, jump: Host) -> float:
    """The spectral radius of block + jump·1ᵀ.

    It is the largest over the strong components. Taking them apart matters: rounding moves the
    eigenvalues of a long one-way path by far more than its own size.
    """
    if jump.any():
        return _perron_by_iteration(block, jump)
    count, component = csgraph.connected_components(sparse.csr_array(block), connection="strong")
    radius = float(block.diagonal().max())
    parts = Nodes.where(component[None], np.bincount(component) > 1)
    for states in np.split(parts.states, parts.start[1:]) if len(parts) else []:
        part = block if count == 1 else block[states][:, states]
        if len(states) > (DENSE_SIZE if sparse.issparse(block) else _DIRECT_SIZE):
            radius = max(radius, _perron_by_iteration(part, np.zeros(len(states))))
        else:
            radius = max(radius, np.abs(np.linalg.eigvals(part.toarray() if sparse.issparse(part) else part)).max())
    return float(radius)


def _perron_by_iteration(block: Any, jump: Host) -> float:
    """No eigenvalue is further right than the Perron value, or nearer to a number just above 1."""
    size = len(jump)

    def rightmost(apply: Any, which: str, restarts: int) -> float:
        operator = linalg.LinearOperator((size, size), apply, dtype=float)
        options = {"v0": np.ones(size), "tol": 1e-10, "maxiter": restarts, "return_eigenvectors": False}
        return float(linalg.eigs(operator, 1, which=which, **options)[0].real)

    try:
        if sparse.issparse(block) and factorises_cheaply(block):
            shift = 1 + 1e-9
            lu = factorise(shift * sparse.eye_array(size) - block)
            jumped = lu.solve(jump)

            def inverse(x: Host) -> Host:
                y = lu.solve(x)
                return y + jumped * (y.sum() / (1 - jumped.sum()))

            return shift - 1 / rightmost(inverse, "LM", 300)
        return rightmost(lambda x: block @ x + jump * x.sum(), "LR", 1000)
    except linalg.ArpackError as error:
        if not sparse.issparse(block):
            return float(np.abs(np.linalg.eigvals(block)).max())
        raise ConvergenceError(
            f"The Perron value of a cluster of {size:,} states did not converge. The diagonal of "
            "the coupling matrix measures the same thing without iteration."
        ) from error
