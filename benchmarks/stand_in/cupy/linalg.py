import numpy as np

from ._array import on_device

_NAMES = ["cholesky", "eigh", "eigvalsh", "inv", "lstsq", "matrix_power", "norm", "pinv", "qr", "solve", "svd"]
globals().update({name: on_device(getattr(np.linalg, name), f"linalg.{name}") for name in _NAMES})
