COUNT = 2
_entered = [0]


class Device:
    """The current one, unless another is named."""

    mem_info = (2**32, 2**32)

    def __init__(self, device=None):
        self.id = _entered[-1] if device is None else getattr(device, "id", device)

    def __eq__(self, other):
        return isinstance(other, Device) and self.id == other.id

    def __hash__(self):
        return self.id

    def __enter__(self):
        _entered.append(self.id)
        return self

    def __exit__(self, *error):
        _entered.pop()
