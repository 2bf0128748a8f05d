import threading
import weakref

COUNT = 2


class _OfThisThread(threading.local):
    def __init__(self):
        self.devices, self.streams = [0], [None]


entered = _OfThisThread()


class Context:
    """Once it has a `fault`, such as an illegal address, every later call fails with it, as in CUDA."""

    fault = None

    def check(self):
        if self.fault:
            raise RuntimeError(self.fault)


context = Context()


class Stream:
    """It only notes that it is this thread's current one."""

    def __init__(self, non_blocking=False):
        self.is_non_blocking = non_blocking

    def __enter__(self):
        entered.streams.append(self)
        return self

    def __exit__(self, *error):
        entered.streams.pop()


class Memory:
    """Of the dense arrays of both devices together. It is counted only while there is a `limit`."""

    def __init__(self):
        self.limit, self._sizes = None, {}

    @property
    def free(self):
        return 2**32 if self.limit is None else self.limit - sum(list(self._sizes.values()))

    def take(self, array):
        owner = array if array.base is None else array.base
        if id(owner) in self._sizes:
            return
        if owner.nbytes > self.free:
            raise MemoryError(f"Out of memory allocating {owner.nbytes:,} bytes")
        self._sizes[id(owner)] = owner.nbytes
        weakref.finalize(owner, self._sizes.pop, id(owner))


memory = Memory()


class Device:
    """The current one, unless another is named."""

    mem_info = property(lambda self: (memory.free, memory.limit or memory.free))

    def __init__(self, device=None):
        self.id = entered.devices[-1] if device is None else getattr(device, "id", device)

    def __eq__(self, other):
        return isinstance(other, Device) and self.id == other.id

    def __hash__(self):
        return self.id

    def __enter__(self):
        entered.devices.append(self.id)
        return self

    def __exit__(self, *error):
        entered.devices.pop()
