"""Clusters in Markov chains by Cole and Kirkland's Left Singular Vector algorithm, on NumPy or CuPy."""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.3.0"

__all__ = [
    "BackendError",
    "BatchResult",
    "Chain",
    "ChainWarning",
    "ChapmanKolmogorov",
    "ConvergenceError",
    "Guarantees",
    "InputError",
    "Kinetics",
    "Result",
    "Split",
    "Uncertainty",
    "cluster",
    "cluster_batch",
    "committors",
    "communities",
    "coupling_matrix",
    "dangling_node_fix",
    "datasets",
    "from_anndata",
    "from_counts",
    "from_rates",
    "from_trajectories",
    "from_two_mode",
    "implied_timescales",
    "laplacian",
    "largest_component",
    "montecarlo",
    "plot",
    "read_chain",
]

if TYPE_CHECKING:
    from . import datasets, montecarlo, plot
    from ._api import cluster, cluster_batch, communities
    from ._committors import committors
    from ._definitions import coupling_matrix, dangling_node_fix, laplacian
    from ._errors import BackendError, ChainWarning, ConvergenceError, InputError
    from ._input.build import from_counts, from_two_mode, largest_component
    from ._input.cells import from_anndata
    from ._input.objects import Chain
    from ._input.rates import from_rates
    from ._input.trajectories import from_trajectories
    from ._io.read import read_chain
    from ._kinetics.timescales import implied_timescales
    from ._results.batch import BatchResult
    from ._results.chapman_kolmogorov import ChapmanKolmogorov
    from ._results.guarantees import Guarantees
    from ._results.kinetics import Kinetics
    from ._results.result import Result
    from ._results.tree import Split
    from ._results.uncertainty import Uncertainty

# Names load on first use, so that `gpu-lsv --help` does not wait for NumPy and SciPy.
_HOMES = {
    "_api": ("cluster", "cluster_batch", "communities"),
    "_input.build": ("from_counts", "from_two_mode", "largest_component"),
    "_input.cells": ("from_anndata",),
    "_input.rates": ("from_rates",),
    "_input.trajectories": ("from_trajectories",),
    "_input.objects": ("Chain",),
    "_definitions": ("coupling_matrix", "dangling_node_fix", "laplacian"),
    "_errors": ("BackendError", "ChainWarning", "ConvergenceError", "InputError"),
    "_io.read": ("read_chain",),
    "_kinetics.timescales": ("implied_timescales",),
    "_results.kinetics": ("Kinetics",),
    "_results.batch": ("BatchResult",),
    "_results.guarantees": ("Guarantees",),
    "_results.result": ("Result",),
    "_committors": ("committors",),
    "_results.chapman_kolmogorov": ("ChapmanKolmogorov",),
    "_results.uncertainty": ("Uncertainty",),
    "_results.tree": ("Split",),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    if name in __all__:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
