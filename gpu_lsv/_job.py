"""Estimates whether the CPU or a GPU would finish a job sooner.

The CPU's costs and the host's shares are measured: see ``benchmarks/device_path.py``. No GPU has been timed, so the
device's own part is reckoned from the bytes that it reads, on a card with 400 GB/s and slow float64.
"""

from dataclasses import dataclass
from typing import NamedTuple

from ._memory import allowed_cores

# To start CUDA, load its libraries and check the kernels.
_GPU_START_SECONDS = 1.0


class Work(NamedTuple):
    """A kind of work. The shares are of one core's time."""

    name: str
    seconds_an_entry: float  # on one core
    serial_share: float  # which more cores do not shorten
    gpu_share: float  # which is left with a GPU, for the host or for the device


SPLITTING = Work("splitting many chains", 1e-8, 0.02, 0.1)
# The host prices the moves, on one core.
REFINING = Work("refining many chains", 2e-8, 0.02, 0.25)
# A stack is diagonalised by Jacobi's method, which takes some thirty times the operations of the CPU's.
GAP_SEARCH = Work("the gap search of many chains", 7e-8, 0.02, 1.0)
# These two wait for memory on a CPU, and for thousands of launches on a GPU.
ONE_DENSE_CHAIN = Work("one dense chain", 2e-8, 0.5, 0.35)
ONE_SPARSE_CHAIN = Work("one sparse chain", 7e-7, 0.5, 0.35)


@dataclass(frozen=True)
class Job:
    work: Work
    entries: float  # of all its matrices, or the arcs of a sparse one
    cores: int | None = None  # that it may use, if not all

    @classmethod
    def on_stack(cls, entries: float, *, refine: bool, seeks_gap: bool, cores: int | None = None) -> "Job":
        return cls(GAP_SEARCH if seeks_gap else REFINING if refine else SPLITTING, entries, cores)

    def choice(self) -> tuple[bool, str]:
        """Whether a GPU should be the faster, and the reason."""
        work, one_core = self.work, self.entries * self.work.seconds_an_entry
        if one_core < _GPU_START_SECONDS:
            return False, "the job is too small to repay starting the GPU"
        cores = min(self.cores or allowed_cores(), allowed_cores())
        on_cpu = one_core * (work.serial_share + (1 - work.serial_share) / cores)
        on_gpu = _GPU_START_SECONDS + one_core * work.gpu_share
        the_cpu = f"{cores} cores" if cores > 1 else "one core"
        faster, slower = ("the GPU", the_cpu) if on_gpu < on_cpu else (the_cpu, "the GPU")
        return on_gpu < on_cpu, f"for {work.name} at this size, {faster} should be faster than {slower}"
