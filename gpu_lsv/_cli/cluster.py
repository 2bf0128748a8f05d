"""``gpu-lsv cluster``."""

import io
import warnings
from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

from .._api import cluster, cluster_batch
from .._errors import InputError, optional
from .._input.build import largest_component
from .._io.options import Options
from .._io.read import read
from .._io.weights import as_probabilities
from .._io.write import write_atomically
from .._results.result import Result
from .._rules.rule import Rule
from .._text import plural
from .formats import format_batch, format_result
from .output import check_paths, chosen_format, emit, note

_RULE = ("tau", "n_clusters", "min_coupling", "refine")


def run(arguments: Namespace) -> int:
    options = {name: getattr(arguments, name) for name in (*_RULE, "solver", "backend", "device")}
    Rule.checked(*(options[name] for name in _RULE))
    check_paths(arguments, inputs=("file",), outputs=("out", "plot"))
    form = chosen_format(arguments)
    if form == "latex":
        raise InputError("cluster writes table, json or csv, not LaTeX. Give --format.")
    figure = _figure(arguments.plot) if arguments.plot else None

    chain, found = read(
        arguments.file, Options(**{each.name: getattr(arguments, each.name) for each in fields(Options)})
    )
    chain = as_probabilities(chain, force=arguments.normalize)
    if chain.matrix.ndim == 3:
        if figure or arguments.largest_component:
            raise InputError("--plot and --largest-component are for one chain, and this file holds a stack.")
        batch = cluster_batch(chain.matrix, **options)
        note(f"read a stack of {plural(len(batch), 'chain')}; solver {batch.solver}, backend {batch.backend}")
        emit(format_batch(batch, form), arguments.out)
        return 0

    if arguments.largest_component:
        chain = largest_component(chain, strong=arguments.largest_component == "strong")
        found += f"; {chain.matrix.shape[0]:,} states in the largest component"
    note(found)
    result = cluster(chain, **options)
    note(f"solver {result.solver}, backend {result.backend}")
    emit(format_result(result, form), arguments.out)
    if form != "table" or arguments.out not in (None, "-"):
        for sentence in result.advice:
            note(f"advice: {sentence}")
    if figure:
        _draw(result, figure, arguments.plot)
    return 0


def _figure(path: str) -> Any:
    """A figure that needs no screen, if the path names a format that it can be saved in."""
    figure = optional("matplotlib.figure", "plot").Figure(figsize=(11, 9), layout="constrained")
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
        raise InputError(f"--plot {path} must end in .png, .svg, .pdf or .jpg.")
    return figure


def _draw(result: Result, figure: Any, path: str) -> None:
    from .. import plot

    for draw, ax in zip(
        (plot.matrix, plot.coupling, plot.tree, plot.spectrum), figure.subplots(2, 2).flat, strict=True
    ):
        draw(result, ax=ax)  # type: ignore[operator]
    picture = io.BytesIO()
    with warnings.catch_warnings(action="once"):
        figure.savefig(picture, format=Path(path).suffix[1:].lower(), dpi=130)
    write_atomically(path, picture.getvalue())
    note(f"wrote {path}")
