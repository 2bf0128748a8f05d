import types

from .device import COUNT, Device, Stream  # noqa: F401

runtime = types.SimpleNamespace(getDeviceCount=lambda: COUNT, getDeviceProperties=lambda _: {"name": b"A stand-in"})
