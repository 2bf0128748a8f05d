"""What a file can turn out to hold, besides a table or an array."""

from typing import Any, NamedTuple

from .._input.trajectories import Steps


class Edges(NamedTuple):
    weights: Any  # sparse (sources, targets)
    sources: list[str]
    targets: list[str]  # the same list, unless there are two modes
    number: int  # of edges
    undirected: bool = False
    remarks: tuple[str, ...] = ()  # on how it was read


class Runs(NamedTuple):
    steps: Steps
    remarks: tuple[str, ...] = ()


class NeedsSpelling(Exception):
    """Cells that pandas read as numbers are used as names, and their spelling could matter."""
