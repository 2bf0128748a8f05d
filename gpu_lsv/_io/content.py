"""What a file can turn out to hold, besides a table or an array."""

import itertools
from typing import NamedTuple

import numpy as np

from .._arrays import Csr, Host
from .._input.trajectories import Steps


class Edges(NamedTuple):
    weights: Csr  # (sources, targets)
    sources: list[str]
    targets: list[str]  # the same list, unless there are two modes
    number: int  # of edges
    undirected: bool = False
    remarks: tuple[str, ...] = ()  # on how it was read
    modes: tuple[int, int] | None = None  # where one list of names has two modes, and each edge joins them


class Runs(NamedTuple):
    steps: Steps
    remarks: tuple[str, ...] = ()
    lines: Host | None = None  # where each frame is in its file, if each has a line of its own
    file_starts: tuple[int, ...] = (0,)  # the first frame of each file
    is_grid: bool = False  # whether they could have been read the other way round

    @classmethod
    def joined(cls, files: list["Runs"]) -> "Runs":
        remarks = dict.fromkeys(remark for each in files for remark in each.remarks)
        lines = [each.lines for each in files if each.lines is not None]
        return cls(
            Steps.joined([each.steps for each in files]),
            (f"{len(files)} files", *remarks),
            np.concatenate(lines) if len(lines) == len(files) else None,
            tuple(itertools.accumulate((len(each.steps.codes) for each in files[:-1]), initial=0)),
            all(each.is_grid for each in files),
        )


class NeedsSpelling(Exception):
    """Cells that pandas read as numbers are used as names, and their spelling could matter."""
