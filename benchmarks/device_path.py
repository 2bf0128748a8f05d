"""What the host does for Table 1 on the device path: python benchmarks/device_path.py

The kernels run on a host thread, and their time is taken out. The figures are counts and host time, not GPU speed.
"""

import tempfile
from collections import Counter

import array_api_strict as strict
import host_threads
from table1 import plain_loop
from threadpoolctl import threadpool_limits
from timing import report, seconds

from gpu_lsv.montecarlo import _work, table1

SAMPLES = 1000


def count_traffic(counts):
    """Every array that array-api-strict makes is an upload, an allocation or what would be a launch."""

    def counted(owner, name, kind):
        original = getattr(owner, name)

        def call(*arguments, **options):
            counts[kind] += 1
            result = original(*arguments, **options)
            if kind == "uploads":
                counts["bytes"] += result._array.nbytes
            return result

        setattr(owner, name, call)

    array = type(strict.asarray(0))
    counted(array, "_new", "arrays")
    counted(strict, "asarray", "uploads")
    counted(strict, "empty", "allocations")
    for name in ("__dlpack__", "__bool__", "__float__", "__int__", "__index__"):
        counted(array, name, "reads")


def main(launch):
    backend, counts = host_threads.backend_on(launch), Counter()
    rows = table1(samples=1, backend="numpy").rows
    settings = tuple(_work.Setting(row.ensemble, (row.tau,), number) for number, row in enumerate(rows, 1))
    plan = _work.Plan(settings, SAMPLES, seed=0, refine=False)
    count_traffic(counts)
    # The first use checks each kernel. That is counted, but not timed.
    list(_work.work(plan, [_work.Chunk(0, range(1))], "auto", backend))
    host, loop = [], []
    for number, row in enumerate(rows):
        chunks = _work.work(plan, [_work.Chunk(number, range(SAMPLES))], "auto", backend)
        launch.seconds = 0
        host.append(seconds(lambda chunks=chunks: list(chunks)) - launch.seconds)
        loop.append(plain_loop([row]))
    array_calls = counts["arrays"] - counts["uploads"] - counts["allocations"]
    print(f"Counts for Table 1 in chunks of {SAMPLES}, on a stand-in for a GPU:")
    print(f"  {launch.launches} kernel launches, {array_calls} other array calls, {counts['reads']} blocking reads")
    print(f"  {counts['uploads']} uploads of {counts['bytes'] / 1e6:.0f} MB in all")
    report("Plain loop over the host's own time, row by row", loop, host)
    print(f"In all {sum(loop):.0f} s against {sum(host):.2f} s: {sum(loop) / sum(host):.0f} times")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        main(host_threads.HostThreads(host_threads.build(folder, "-O3"), threads=1))
