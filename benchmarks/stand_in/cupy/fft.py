import numpy as np

from ._array import on_device

__all__ = [name for name in np.fft.__all__ if not isinstance(getattr(np.fft, name), type)]
globals().update({name: on_device(getattr(np.fft, name), f"fft.{name}") for name in __all__})
