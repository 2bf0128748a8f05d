"""Compiled primitives. Each has a portable twin, which does the work where no compiler was at hand."""

import importlib
from types import ModuleType


def _load() -> ModuleType | None:
    try:
        return importlib.import_module(f"{__name__}._cpu")
    except ImportError:
        return None


cpu = _load()
"""The C kernels, or None if they were not built."""
INSTRUCTION_SETS = ("avx512", "avx2", "baseline")
instructions = next(name for name in INSTRUCTION_SETS if cpu.use(name)) if cpu else None
"""The widest vector instructions that this processor has, which the kernels now use."""
