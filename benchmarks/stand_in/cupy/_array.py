"""An array that NumPy computes, and that may meet neither the host's arrays nor another device's."""

import functools
import time
from dataclasses import dataclass, field

import numpy as np

from .cuda.device import Device, context, memory


@dataclass
class Traffic:
    uploads: list = field(default_factory=list)  # the bytes of each
    downloads: list = field(default_factory=list)
    seconds: float = 0.0  # of processor time, within the operations that a device would do
    operations: int = 0
    calls: set = field(default_factory=set)  # each function's name, with the keywords that it was given

    def clear(self):
        """All but `calls`."""
        self.uploads, self.downloads, self.seconds, self.operations = [], [], 0.0, 0


traffic = Traffic()
_LARGE = 2**20  # bytes


def inner(value):
    """What NumPy is given for an operand."""
    if isinstance(value, ndarray):
        if value.device != Device():
            raise ValueError(f"The array is on device {value.device.id}, and the current one is {Device().id}.")
        return value._array
    if isinstance(value, np.ndarray) and value.ndim:
        raise TypeError("An array of the host was mixed with those of a device.")
    if isinstance(value, slice):
        return slice(*inner((value.start, value.stop, value.step)))
    return type(value)(map(inner, value)) if type(value) in (list, tuple) else value


def outer(value):
    """As in CuPy, a single number stays on the device too."""
    if isinstance(value, tuple | list):
        items = map(outer, value)
        return value._make(items) if hasattr(value, "_make") else type(value)(items)
    return ndarray(np.asarray(value)) if isinstance(value, np.ndarray | np.generic) else value


def timed(work, *arguments, **options):
    context.check()
    start = time.thread_time()
    with np.errstate(all="ignore"):
        result = work(*arguments, **options)
    taken = time.thread_time() - start
    traffic.seconds += taken
    traffic.operations += 1
    return result


def on_device(function, name):
    def call(*arguments, **options):
        traffic.calls.add((name, tuple(options)))
        return outer(timed(function, *inner(arguments), **{key: inner(value) for key, value in options.items()}))

    call.__name__ = call.__qualname__ = name
    return call


class ndarray:
    __array_ufunc__ = None
    __hash__ = None

    def __init__(self, array):
        self._array, self.device = array, Device()
        if memory.limit is not None:
            memory.take(array)

    def __del__(self):
        """CuPy's pool takes memory back at once. The time to return it to the system is the stand-in's alone."""
        if self._array.nbytes > _LARGE:
            start = time.thread_time()
            self._array = None
            taken = time.thread_time() - start
            traffic.seconds += taken

    def __array__(self, *arguments, **options):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Use .get().")

    def __len__(self):
        return len(self._array)

    def __getitem__(self, key):
        """A view launches nothing, so it can be taken from any device."""
        is_view = not any(isinstance(part, ndarray) for part in (key if isinstance(key, tuple) else [key]))
        with self.device if is_view else Device():
            return _item(self, key)

    def __iter__(self):
        return (self[j] for j in range(len(self)))

    def get(self):
        context.check()
        traffic.downloads.append(self._array.nbytes)
        return self._array.copy()


_item = on_device(np.ndarray.__getitem__, "ndarray.__getitem__")


def _read(kind, array):
    return kind(array.get())


for _name in ("shape", "ndim", "size", "dtype", "nbytes"):
    setattr(ndarray, _name, property(lambda self, name=_name: getattr(self._array, name)))
for _name in ("T", "mT"):
    setattr(ndarray, _name, property(on_device(getattr(np.ndarray, _name).__get__, f"ndarray.{_name}")))
for _kind in (bool, int, float):
    setattr(ndarray, f"__{_kind.__name__}__", functools.partialmethod(lambda self, kind: _read(kind, self), _kind))

_BINARY = ["add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul", "and", "or", "xor", "lshift", "rshift"]
_OPERATORS = ["setitem", "neg", "abs", "invert", "lt", "le", "eq", "ne", "ge", "gt"]
_OPERATORS += [prefix + name for name in _BINARY for prefix in ("", "r", "i")]
_METHODS = ["all", "any", "astype", "copy", "max", "mean", "min", "ravel", "reshape", "sort", "sum", "var"]
for _name in [f"__{name}__" for name in _OPERATORS] + _METHODS:
    setattr(ndarray, _name, on_device(getattr(np.ndarray, _name), f"ndarray.{_name}"))


def asarray(source, dtype=None, **options):
    if isinstance(source, ndarray):
        return source if dtype in (None, source.dtype) else source.astype(dtype)
    uploaded = ndarray(np.array(source, dtype))
    traffic.uploads.append(uploaded.nbytes)
    return uploaded


def array(source, dtype=None, copy=True, **options):
    return asarray(source, dtype).copy() if copy else asarray(source, dtype)
