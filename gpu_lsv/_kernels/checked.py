"""No CUDA kernel is trusted on a device until it has matched its portable twin there."""

from collections.abc import Callable
from dataclasses import dataclass, field

from .._memory import is_out_of_memory
from .cuda import DeviceKernels

# A compiler's log can run to pages.
_LONGEST_REASON = 200


@dataclass(frozen=True)
class CheckedKernels:
    """One device's kernels, and what is wrong with each that has been tried: nothing, if the text is empty."""

    kernels: DeviceKernels
    faults: dict[str, str] = field(default_factory=dict)

    def if_sound(self, name: str, agrees: Callable[[DeviceKernels], bool]) -> DeviceKernels | None:
        """The kernels, if this one can be used. `agrees` compares it with its twin, the first time only."""
        if name not in self.faults:
            try:
                self.faults[name] = "" if agrees(self.kernels) else "it disagrees with its portable twin"
            except Exception as error:  # The compiler, the driver and the runtime each have classes of their own.
                if is_out_of_memory(error):
                    raise
                self.faults[name] = f"{type(error).__name__}: {' '.join(str(error).split())[:_LONGEST_REASON]}"
        return None if self.faults[name] else self.kernels

    def notes(self) -> list[str]:
        return [f"array calls replace the kernel {name}: {fault}" for name, fault in self.faults.items() if fault]
