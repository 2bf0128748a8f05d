"""What the host does on the device path, and what the kernels read: python benchmarks/device_path.py [host | ...]

CuPy is replaced by a stand-in, and the CUDA sources run on a host thread. The time within the stand-in's operations is
taken out. The figures are counts and host time, not GPU speed.
"""

import importlib
import os
import sys
import tempfile
import time
from pathlib import Path

import host_threads
import numpy as np
from table1 import plain_loop
from threadpoolctl import threadpool_limits
from timing import paired, report

from gpu_lsv.montecarlo import table1

sys.path.insert(0, str(Path(__file__).with_name("stand_in")))
cupy = importlib.import_module("cupy")

ROUNDS = int(os.environ.get("ROUNDS", 3))
SAMPLES = 1000
# Each load of a counted kernel is a call, so few samples are run.
COUNTED_SAMPLES = 4


def host_seconds(work):
    """The processor time of all threads, less that of the stand-in's operations."""
    cupy.traffic.clear()
    start = time.process_time()
    work()
    return time.process_time() - start - cupy.traffic.seconds


def host(folder, refine=False):
    launch = cupy.RawKernel.launch = host_threads.HostThreads(host_threads.build(folder, "-O3", "-march=native"), 1)
    rows = table1(samples=1, backend="cupy", refine=refine).rows  # The first use checks each kernel.
    launch.launches = 0
    times = paired(
        ROUNDS,
        host=lambda: host_seconds(lambda: table1(samples=SAMPLES, batch_size=SAMPLES, backend="cupy", refine=refine)),
        loop=lambda: plain_loop(rows),
    )
    traffic, launches = cupy.traffic, launch.launches // ROUNDS
    print(f"Counts for Table 1{' with refine' * refine}, on a stand-in for a GPU:")
    print(f"  {launches} kernel launches, {traffic.operations - launches} other array calls")
    for name, sizes in ("uploads", traffic.uploads), ("blocking reads", traffic.downloads):
        print(f"  {len(sizes)} {name} of {sum(sizes) / 1e6:.0f} MB in all")
    report("  Plain loop over the host's own time", times["loop"], times["host"])


def reads(folder):
    """One pass is each examined node once, or for the other kernels each sample once."""
    counting, node_bytes = host_threads.CountingReads(folder), []

    def launch(name, blocks, arguments):
        if name == "examine_nodes":
            begin, end, *_, size = arguments[:7]
            node_bytes.append(8 * np.sum(size.get()[begin:end] ** 2))
        counting(name, blocks, arguments)

    cupy.RawKernel.launch = launch
    table1(samples=1, backend="cupy")
    counting.reads.clear()
    node_bytes.clear()
    rows = table1(samples=COUNTED_SAMPLES, backend="cupy").rows
    stack_bytes = 8 * COUNTED_SAMPLES * sum(row.ensemble.n_states**2 for row in rows)
    print("Counts of the bytes that the CUDA sources load from global memory, scaled to Table 1:")
    for name, count in counting.reads.items():
        one_pass = sum(node_bytes) if name == "examine_nodes" else stack_bytes
        print(f"  {name}: {count * SAMPLES / COUNTED_SAMPLES / 1e9:.0f} GB, {count / one_pass:.1f} times one pass")


if __name__ == "__main__":
    cases = {"host": host, "refine": lambda folder: host(folder, refine=True), "reads": reads}
    for case in sys.argv[1:] or cases:
        with tempfile.TemporaryDirectory() as temporary, threadpool_limits(1):
            cases[case](temporary)
