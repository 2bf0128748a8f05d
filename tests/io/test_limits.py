"""Small files that ask for much, and damaged ones, end soon and in little memory."""

import contextlib
import gzip
import json
import os
import subprocess
import sys
import warnings

import numpy as np
import openpyxl
import pytest
from writers import FAMILIES

import gpu_lsv
from gpu_lsv._io.formats import text

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
# Not a measure of speed: each of these once took minutes or gigabytes.
CAPPED = """
import json, resource, sys, warnings
resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30, 3 * 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (int(sys.argv[1]), int(sys.argv[1])))
import gpu_lsv
warnings.simplefilter("ignore")
outcomes = []
for path in sys.argv[2:]:
    try:
        outcomes.append(gpu_lsv.read_chain(path).matrix.shape[-1])
    except gpu_lsv.InputError as error:
        outcomes.append(str(error))
with open("/proc/self/status") as status:
    print(json.dumps([outcomes, int(status.read().split("VmHWM:")[1].split()[0]) / 1024]))
"""


def capped(paths, seconds=20):
    done = subprocess.run([sys.executable, "-c", CAPPED, str(seconds), *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    outcomes, megabytes = json.loads(done.stdout)
    assert megabytes < 500
    return outcomes


def test_files_that_ask_for_much(tmp_path):
    (tmp_path / "name").write_text("a\nb\n" * 10_000 + "x" * 50_000 + "\na\nb" * 10_000)
    (tmp_path / "cell").write_text(f'a b 1\nb a 1\nb b 1\n"{"x " * 2**20}" a 1\n')
    zeros = gzip.compress(b"0,0,0,0\n" * 2**21)
    (tmp_path / "256 MB").write_bytes(zeros * 16)
    (tmp_path / "8 GiB").write_bytes(zeros * 512)
    book = openpyxl.Workbook()
    for row in ([0.5, 0.5], [0.25, 0.75]):
        book.active.append(row)
    for row in range(1, 20_001):
        book.active.cell(row, 16_384, "note")
    book.save(tmp_path / "notes")
    (tmp_path / "one long row").write_text("1 2 1 2 2\n1 1 2 2\n2 2 1 1 2 2\n" * 10_000 + "1 2 " * 50_000)
    outcomes = capped([tmp_path / name for name in ("name", "cell", "notes", "one long row", "256 MB", "8 GiB")])
    assert outcomes[:4] == [3, 3, 2, 2]
    assert all("unpack it first" in message for message in outcomes[4:])


def damaged_files(folder, rounds):
    """Real writers' files with a few stretches replaced, repeated or dropped."""
    rng = np.random.default_rng(0)
    pieces = [
        b"",
        b"\n",
        b"\n\n",
        b",",
        b" ",
        b'"',
        b"[",
        b"]",
        b"{",
        b"#",
        b"NA",
        b"-1",
        b"1e999",
        b">",
        b"9" * 30,
        b"\xff",
    ]
    for family, (make, writers) in FAMILIES.items():
        for name, write in writers.items():
            with warnings.catch_warnings(action="ignore"):
                write(folder / "whole", make(rng).data)
            whole = (folder / "whole").read_bytes()
            for number in range(rounds):
                data = bytearray(whole[: rng.choice([30, 100, len(whole), len(whole)])])
                for start in rng.integers(len(data), size=rng.integers(1, 5)) // rng.choice([1, 10]):
                    stretch = slice(start, start + rng.integers(12))
                    data[stretch] = data[stretch] * 40 if rng.random() < 0.1 else pieces[rng.integers(len(pieces))]
                (path := folder / f"{family} {name} {number}").write_bytes(data)
                yield path


ROUNDS = 40 if os.environ.get("GPU_LSV_LONG_TESTS") else 5


def test_damaged_files_end_in_a_chain_or_our_error_within_the_caps(tmp_path):
    outcomes = capped(list(damaged_files(tmp_path, ROUNDS)), seconds=12 * ROUNDS)
    assert {type(each) for each in outcomes} == {int, str}


@pytest.mark.filterwarnings("ignore::gpu_lsv.ChainWarning")
@pytest.mark.slow
def test_pandas_and_the_split_by_line_agree_on_damaged_files(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_END_BYTES", 0)

    def read(path, least_for_pandas):
        monkeypatch.setattr(text, "LEAST_FOR_PANDAS", least_for_pandas)
        with contextlib.suppress(gpu_lsv.InputError):
            chain = gpu_lsv.read_chain(path)
            return chain.states, np.asarray(chain).tobytes()

    pairs = {path.name: (read(path, 0), read(path, 10**9)) for path in damaged_files(tmp_path, ROUNDS // 2)}
    assert [name for name, (first, second) in pairs.items() if first and second and first != second] == []
