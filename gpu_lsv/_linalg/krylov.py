"""One bounded run of a Krylov method."""

import numpy as np
from scipy.sparse import linalg

from .._arrays import Csr, Host

_GMRES_STEPS = 40


def correction(system: Csr | linalg.LinearOperator, residual: Host, gain: float, iterations: int) -> Host:
    """An x that shrinks residual − system·x, by the factor `gain` if so many iterations allow."""
    # SciPy's breakdown tests are absolute, so the right side gets unit length.
    size = np.linalg.norm(residual)
    unit = residual / size
    with np.errstate(all="ignore"):
        x, status = linalg.bicgstab(system, unit, rtol=gain, maxiter=iterations)
        # BiCGSTAB breaks down on some one-way chains. GMRES cannot, but its steps cost more.
        if status < 0 or not np.linalg.norm(unit - system @ x) < 1:
            x = linalg.gmres(system, unit, rtol=gain, restart=_GMRES_STEPS, maxiter=1 + iterations // _GMRES_STEPS)[0]
    return size * x
