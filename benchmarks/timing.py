"""Side-by-side timing. A shared machine drifts, so each ratio comes from runs made one after the other."""

import resource
import statistics
import sys
import time
from collections.abc import Callable


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def paired(rounds: int, **runs: Callable[[], float]) -> dict[str, list[float]]:
    """Each run returns its own time. They take turns."""
    times: dict[str, list[float]] = {name: [] for name in runs}
    for _ in range(rounds):
        for name, run in runs.items():
            times[name].append(run())
    return times


def report(what: str, slow: list[float], fast: list[float]) -> None:
    ratios = [a / b for a, b in zip(slow, fast, strict=True)]
    print(
        f"{what}: {statistics.median(ratios):.2f} times ({min(ratios):.2f} to {max(ratios):.2f}); "
        f"{statistics.median(slow):.3g} s against {statistics.median(fast):.3g} s",
        flush=True,
    )


def peak_megabytes(who: int = resource.RUSAGE_SELF) -> float:
    return resource.getrusage(who).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
