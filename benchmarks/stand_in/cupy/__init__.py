"""A stand-in for CuPy. See the README beside it."""

import inspect
import types

import numpy as np

from . import cuda, fft, linalg  # noqa: F401
from ._array import array, asarray, ndarray, on_device, traffic  # noqa: F401
from ._kernel import RawKernel  # noqa: F401

__version__ = "14.0.0+stand-in"
# These take no arrays, and give none.
_PLAIN = ("can_cast", "finfo", "iinfo", "isdtype", "issubdtype", "result_type", "broadcast_shapes")
# CuPy lacks these, and array-api-compat makes its own.
_LACKING = ("vecdot", "unstack")

for _name in np.__all__:
    _value = getattr(np, _name)
    if _name in (*globals(), *_LACKING) or _name.startswith("_") or inspect.ismodule(_value):
        continue
    _is_function = callable(_value) and not isinstance(_value, type) and _name not in _PLAIN
    globals()[_name] = on_device(_value, _name) if _is_function else _value


def get_default_memory_pool():
    return types.SimpleNamespace(free_bytes=lambda: 0)
