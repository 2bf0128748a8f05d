"""The exceptions and the warning that the package raises, and the wording they share."""

import importlib
import numbers
import sys
import warnings
from collections.abc import Sequence
from types import FrameType, ModuleType


class InputError(ValueError):
    """A matrix, file or argument cannot be used. The message gives the cause and the cure."""


class BackendError(RuntimeError):
    """The backend, cluster or optional package that was asked for cannot work on this machine."""


class ConvergenceError(RuntimeError):
    """An iteration on a sparse chain did not reach an answer that can be trusted."""


class ChainWarning(UserWarning):
    """The input was usable, but only after a repair or an assumption that you should know of."""


def warn(message: str) -> None:
    """Issue a ChainWarning that points at the caller's line, however deep in the package we are."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("gpu_lsv."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ChainWarning, stacklevel=level)


def some(items: Sequence[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def whole_number(name: str, value: object, least: int) -> int:
    """Check an integer argument, which may be a 0-d array of any library."""
    if getattr(value, "ndim", None) == 0 and "int" in str(getattr(value, "dtype", "")):
        value = int(value)  # type: ignore[call-overload]
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def optional(module: str, extra: str) -> ModuleType:
    """Import a module that one of the extras installs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise BackendError(
            f"This needs {module}, which cannot be imported ({error}). Install the '{extra}' extra: "
            f'pip install ".[{extra}]" in a clone of gpu_lsv.'
        ) from error
