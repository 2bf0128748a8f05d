"""Table 1's whole work, and other small chains, beside the plain loop: python benchmarks/table1.py [speed | ...]"""

import os
import resource
import subprocess
import sys
import time

import numpy as np
import plain
from threadpoolctl import threadpool_limits
from timing import paired, peak_megabytes, report, seconds

import gpu_lsv
from gpu_lsv import _kernels
from gpu_lsv.montecarlo import Ensemble, table1

ROUNDS = int(os.environ.get("ROUNDS", 5))
# The plain loop's time is proportional to its samples, and all 8000 would take minutes a round.
PLAIN_SAMPLES = 20


def run(*arguments: str) -> float:
    return seconds(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True))


def ours(samples: int = 1000, **options: object) -> float:
    return seconds(lambda: table1(samples=samples, backend="numpy", **options)) * 1000 / samples


def plain_loop(rows) -> float:
    """The plain loop's time for 1000 samples of each of these rows."""
    rng = np.random.default_rng(0)
    settings = [(*vars(row.ensemble).values(), row.tau) for row in rows]
    return seconds(lambda: [plain.sample(rng, *each) for each in settings * PLAIN_SAMPLES]) * 1000 / PLAIN_SAMPLES


def speed() -> None:
    rows = table1(samples=1).rows

    def portable() -> float:
        kernel, _kernels.cpu = _kernels.cpu, None
        taken = ours(250, workers=1)
        _kernels.cpu = kernel
        return taken

    times = paired(
        ROUNDS,
        one=lambda: ours(workers=1),
        loop=lambda: plain_loop(rows),
        two=lambda: ours(workers=2),
        portable=portable,
    )
    report("Plain loop over one core", times["loop"], times["one"])
    report("Plain loop over two cores, starting the workers included", times["loop"], times["two"])
    report("Plain loop over one core without the kernel", times["loop"], times["portable"])
    report("Without the kernel over with it", times["portable"], times["one"])


def refine() -> None:
    command = "-m", "gpu_lsv", "table1", "--as-stated"
    times = paired(ROUNDS, plain=lambda: run(*command), refined=lambda: run(*command, "--refine"))
    report("table1 --refine over table1", times["refined"], times["plain"])


def small() -> None:
    large = Ensemble("ncue").draw(40)[0]
    tiny = Ensemble("ncue", sizes=(3, 3, 2), q=0.02).draw(10_000)[0]
    gpu_lsv.cluster(large[0], 0.5)
    times = paired(
        ROUNDS,
        plain_large=lambda: seconds(lambda: [plain.cluster(T, 0.5) for T in large]) / len(large),
        large=lambda: seconds(lambda: [gpu_lsv.cluster(T, 0.5).labels for T in large]) / len(large),
        plain_tiny=lambda: seconds(lambda: [plain.cluster(T, 0.2) for T in tiny]),
        tiny=lambda: seconds(lambda: gpu_lsv.cluster_batch(tiny, 0.2).labels),
    )
    report("One chain of 275 states, plain over ours", times["plain_large"], times["large"])
    report("10,000 chains of 8 states, plain over ours", times["plain_tiny"], times["tiny"])
    times = paired(15, help=lambda: run("-m", "gpu_lsv", "--help"), numpy=lambda: run("-c", "import numpy"))
    report("--help over import numpy", times["help"], times["numpy"])


def batch() -> None:
    stack = np.concatenate([row.ensemble.draw(50)[0] for row in table1(samples=1, as_stated=True).rows])
    wall, busy = [], []
    for _ in range(2 * ROUNDS):
        start = time.process_time()
        wall.append(seconds(lambda: gpu_lsv.cluster_batch(stack, 0.5).labels))
        busy.append(time.process_time() - start)
    report("cluster_batch on 400 samples, processor time over wall time", busy, wall)


def memory() -> None:
    for samples in (1000, 10_000):
        table1(samples=samples, backend="numpy", workers=2)
        here, workers = peak_megabytes(), peak_megabytes(resource.RUSAGE_CHILDREN)
        print(f"{samples:,} samples a row: peak {here:.0f} MB here, {workers:.0f} MB in a worker", flush=True)


if __name__ == "__main__":
    print(f"{os.cpu_count()} cores, kernel {'compiled' if _kernels.cpu else 'missing'}")
    cases = {"memory": memory, "speed": speed, "refine": refine, "small": small, "batch": batch}
    with threadpool_limits(1):
        for name in sys.argv[1:] or cases:
            cases[name]()
