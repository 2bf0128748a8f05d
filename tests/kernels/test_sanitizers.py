"""The kernels under GCC's sanitizers. These take minutes, and `make sanitize` runs them."""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import host_threads
import pytest

pytestmark = pytest.mark.skipif(not os.environ.get("GPU_LSV_SANITIZE"), reason="make sanitize runs these")
HERE = Path(__file__).parent

WITH_OTHER_KERNELS = """
import importlib.util, sys, pytest
from gpu_lsv import _kernels
spec = importlib.util.spec_from_file_location("_cpu", sys.argv[1])
_kernels.cpu = importlib.util.module_from_spec(spec)
spec.loader.exec_module(_kernels.cpu)
sys.exit(pytest.main(["-q", "-s", "-p", "no:cacheprovider", sys.argv[2]]))
"""
ON_FOUR_THREADS = """
import sys, host_threads
from gpu_lsv._cli.doctor import kernel_facts
print(kernel_facts(host_threads.backend_on(host_threads.HostThreads(sys.argv[1], threads=4))))
"""


def python_under(runtime, code, *arguments):
    """Older sanitizers do not cope with the address randomisation of newer kernels, so it is switched off."""
    library = subprocess.check_output(["gcc", f"-print-file-name={runtime}"], text=True).strip()
    options = ["ASAN_OPTIONS=detect_leaks=0", "TSAN_OPTIONS=halt_on_error=1", f"LD_PRELOAD={library}"]
    path = f"PYTHONPATH={Path(host_threads.__file__).parent}"
    command = ["setarch", platform.machine(), "-R", "env", *options, path, sys.executable, "-c", code, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=900)


def test_the_c_kernels_are_clean_under_asan_and_ubsan(tmp_path):
    flags = ["-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-shared", "-fPIC"]
    sources = sorted(host_threads.SOURCES.glob("*.c"))
    subprocess.run(
        ["gcc", *flags, f"-I{sysconfig.get_path('include')}", *sources, "-o", tmp_path / "_cpu.so"], check=True
    )
    outcome = python_under("libasan.so", WITH_OTHER_KERNELS, tmp_path / "_cpu.so", HERE / "test_cpu.py")
    assert (outcome.returncode, " passed" in outcome.stdout) == (0, True), outcome.stdout + outcome.stderr


def under_tsan(folder, sources=host_threads.SOURCES):
    return python_under("libtsan.so", ON_FOUR_THREADS, host_threads.build(folder, "-fsanitize=thread", sources=sources))


def test_the_cuda_sources_have_no_race_on_host_threads(tmp_path):
    outcome = under_tsan(tmp_path)
    assert (outcome.returncode, outcome.stdout.count("agrees with its twin")) == (0, 4), outcome.stdout + outcome.stderr


@pytest.mark.parametrize(
    ("file", "barrier"),
    [
        ("draw.cu", "        BARRIER();\n        FOR_EACH(r, rows) partial"),
        ("block.cu", "    BARRIER();\n    for (int left"),
        ("examine.cu", "        BARRIER();\n        FOR_EACH(j, width)\n"),
    ],
)
def test_without_one_barrier_a_race_is_found(tmp_path, file, barrier):
    for source in host_threads.SOURCES.glob("*.cu"):
        shutil.copy(source, tmp_path)
    text = (tmp_path / file).read_text()
    assert text.count(barrier) == 1
    (tmp_path / file).write_text(text.replace(barrier, barrier.partition("\n")[2]))
    assert "ThreadSanitizer: data race" in under_tsan(tmp_path, sources=tmp_path).stderr
