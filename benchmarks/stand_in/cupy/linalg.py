import numpy as np

from ._array import on_device

__all__ = [name for name in np.linalg.__all__ if not isinstance(getattr(np.linalg, name), type)]
globals().update({name: on_device(getattr(np.linalg, name), f"linalg.{name}") for name in __all__})
