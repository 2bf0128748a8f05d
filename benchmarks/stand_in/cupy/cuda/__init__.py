import types

from .device import COUNT, Device  # noqa: F401

runtime = types.SimpleNamespace(getDeviceCount=lambda: COUNT, getDeviceProperties=lambda _: {"name": b"A stand-in"})
