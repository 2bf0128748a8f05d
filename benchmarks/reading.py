"""read_chain beside pandas.read_csv on the same file: python benchmarks/reading.py [SCALE]

The scale multiplies the number of cells. Memory is what read_chain allocates at its peak. From version 3.1 on,
pandas reads a path on several threads, and we use one. To compare core for core, run this under `taskset -c 0`.
"""

import sys
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from timing import paired, report, seconds

import gpu_lsv


def files(scale):
    rng, count = np.random.default_rng(0), int(1e6 * scale)
    edges = pd.DataFrame(rng.integers(count // 10, size=(count, 2)), columns=["source", "target"])
    weights = rng.integers(1, 100, count)
    yield f"{count:,} numbered edges", edges.assign(weight=weights), True
    yield f"{count:,} named edges", ("n" + edges.astype(str)).assign(weight=weights), True
    n = round(1500 * scale**0.5)
    yield f"A {n} × {n} matrix", pd.DataFrame(rng.dirichlet(np.ones(n), n)), False
    yield f"{5 * count:,} steps", pd.DataFrame({"state": rng.integers(500, size=5 * count)}), True
    ids, days = np.divmod(np.arange(count), 100)
    panel = {"id": ids, "date": np.datetime64("2020-01-01") + days, "state": rng.choice(list("abcdefgh"), count)}
    yield f"{count:,} dated visits", pd.DataFrame(panel), True


def peak_megabytes(path):
    tracemalloc.start()
    gpu_lsv.read_chain(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def main(path, scale):
    for title, frame, has_header in files(scale):
        frame.to_csv(path, index=False, header=has_header)
        times = paired(
            15 if scale <= 1 else 3,
            ours=lambda: seconds(lambda: gpu_lsv.read_chain(path)),
            pandas=lambda: seconds(lambda: pd.read_csv(path)),
        )
        report(f"{title}, {peak_megabytes(path):.0f} MB, ours over pandas", times["ours"], times["pandas"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "file.csv"), float(sys.argv[1]) if len(sys.argv) > 1 else 1)
