import os
from dataclasses import dataclass
from pathlib import Path

import array_api_compat
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from gpu_lsv import BackendError, _kernels
from gpu_lsv._backend import to_host
from gpu_lsv._cli import main
from gpu_lsv._linalg import laplacian, levels
from gpu_lsv._select import select

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.register_profile("long", settings.get_profile("seeded"), max_examples=1000)
settings.load_profile("long" if os.environ.get("GPU_LSV_LONG_TESTS") else "seeded")


def pytest_configure(config):
    if not config.option.markexpr and not os.environ.get("GPU_LSV_LONG_TESTS"):
        config.option.markexpr = "not slow"


@dataclass
class Library:
    """An array library and the device that a test's arrays live on."""

    namespace: object
    device: object

    def asarray(self, values):
        return self.namespace.asarray(np.array(values), device=self.device)

    def numpy(self, array):
        """The values of an array, which must be of this library and on this device."""
        probe = self.asarray([0.0])
        assert type(array) is type(probe)
        assert array_api_compat.device(array) == array_api_compat.device(probe)
        return to_host(array)


@pytest.fixture(params=["numpy", "numpy-portable", "strict", "torch", "cupy"])
def xp(request, monkeypatch):
    if request.param == "strict":
        strict = pytest.importorskip("array_api_strict")
        return Library(strict, strict.Device("device1"))
    if request.param == "torch":
        return Library(pytest.importorskip("torch"), "cpu")
    if request.param == "cupy":
        try:
            backend = select("cupy")
        except BackendError:
            pytest.skip("no working GPU")
        return Library(backend.xp, backend.device)
    if request.param == "numpy-portable":
        monkeypatch.setattr(_kernels, "cpu", None)
    elif _kernels.cpu is None:
        pytest.skip("the kernel was not compiled")
    return Library(np, "cpu")


@pytest.fixture(params=["svd", "krylov"])
def solver(request):
    return request.param


@pytest.fixture
def data():
    folder = os.environ.get("GPU_LSV_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("the paper's data sets are not ours to ship: set GPU_LSV_DATA to a folder that has them")
    return Path(folder)


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys):
    """Runs gpu-lsv in this process."""

    def run(*arguments):
        try:
            status = main([str(each) for each in arguments])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def no_elimination(monkeypatch):
    """As in a large chain whose graph has no small separators."""
    monkeypatch.setattr(laplacian, "plan_for", lambda arcs: None)
    monkeypatch.setattr(levels, "_LOWEST_SIZE", 20)
