"""The host's memory and cores, and what to do when a device's memory runs out."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import psutil

from ._errors import InputError

DENSE_BYTES_AN_ENTRY = 48
"""A dense run holds up to six float64 arrays of the chain's size at once."""
# cuBLAS, cuSOLVER, the runtime and the driver each raise a RuntimeError that begins with its status.
_OUT_OF_MEMORY = (
    "CUBLAS_STATUS_ALLOC_FAILED",
    "CUSOLVER_STATUS_ALLOC_FAILED",
    "cudaErrorMemoryAllocation",
    "CUDA_ERROR_OUT_OF_MEMORY",
)

T = TypeVar("T")


def is_out_of_memory(error: BaseException) -> bool:
    """Only the error of CuPy's own pool is a MemoryError."""
    return isinstance(error, MemoryError) or (isinstance(error, RuntimeError) and str(error).startswith(_OUT_OF_MEMORY))


@dataclass
class Halving:
    """Does work in parts, and halves their size for good whenever memory runs out."""

    most: int = sys.maxsize

    def run(self, work: Callable[[range], T], rows: range) -> Iterator[T]:
        while rows:
            part = rows[: self.most]
            try:
                done = work(part)
            except (MemoryError, RuntimeError) as error:
                if not is_out_of_memory(error) or len(part) == 1:
                    raise
                self.most = min(self.most, len(part) // 2)
                continue
            rows = rows[len(part) :]
            yield done


def require_memory(size: float, what: str, cure: str) -> None:
    """Refuse at once what the host's memory cannot hold."""
    total = psutil.virtual_memory().total
    if size > total:
        raise InputError(
            f"{what} would need about {size / 2**30:,.0f} GiB, and this machine has {total / 2**30:.0f} GiB. {cure}"
        )


def allowed_cores() -> int:
    """The cores that affinity and container limits leave us."""
    import loky

    return int(loky.cpu_count())
