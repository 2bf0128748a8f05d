"""No CUDA kernel is trusted on a device until it has matched its portable twin there."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from .._memory import is_out_of_memory
from .cuda import DeviceKernels

# A compiler's log can run to pages.
_LONGEST_REASON = 200
_ONE_CHECK_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class CheckedKernels:
    """One device's kernels, and what is wrong with each that has been tried: nothing, if the text is empty."""

    kernels: DeviceKernels
    faults: dict[str, str] = field(default_factory=dict)

    def if_sound(self, name: str, agrees: Callable[[DeviceKernels], bool]) -> DeviceKernels | None:
        """The kernels, if this one can be used. `agrees` compares it with its twin, the first time only."""
        with _ONE_CHECK_AT_A_TIME:
            if name not in self.faults:
                self.faults[name] = self._fault(agrees)
        return None if self.faults[name] else self.kernels

    def notes(self) -> list[str]:
        faults = self.faults.copy()  # Another thread may add to them.
        return [f"array calls replace the kernel {name}: {fault}" for name, fault in faults.items() if fault]

    def _fault(self, agrees: Callable[[DeviceKernels], bool]) -> str:
        try:
            return "" if agrees(self.kernels) else "it disagrees with its portable twin"
        except Exception as error:  # The compiler, the driver and the runtime each have classes of their own.
            if is_out_of_memory(error):
                raise
            return f"{type(error).__name__}: {' '.join(str(error).split())[:_LONGEST_REASON]}"
