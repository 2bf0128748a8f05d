"""What ``cluster`` and ``communities`` share: the file that is read, and the result and picture that are written."""

import io
import warnings
from argparse import Namespace
from dataclasses import fields
from pathlib import Path

from .._errors import InputError, optional
from .._io.options import Options
from .._io.read import read
from .._io.reading import Reading
from .._io.write import write_atomically
from .._results.result import Result
from .formats import format_result
from .output import check_paths, chosen_format, emit, note


def check_outputs(arguments: Namespace) -> None:
    """Before any work is done that could then not be saved."""
    check_paths(arguments, inputs=("file",), outputs=("out", "plot"))
    if chosen_format(arguments) == "latex":
        raise InputError(f"{arguments.command} writes table, json or csv, not LaTeX. Give --format.")
    if arguments.plot:
        optional("matplotlib.figure", "plot")
        if Path(arguments.plot).suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
            raise InputError(f"--plot {arguments.plot} must end in .png, .svg, .pdf or .jpg.")


def read_file(arguments: Namespace) -> Reading:
    return read(arguments.file, Options(**{each.name: getattr(arguments, each.name) for each in fields(Options)}))


def write_result(result: Result, arguments: Namespace) -> None:
    form = chosen_format(arguments)
    emit(format_result(result, form), arguments.out)
    if form != "table" or arguments.out not in (None, "-"):
        for sentence in result.advice:
            note(f"advice: {sentence}")
    if arguments.plot:
        _draw(result, arguments.plot)


def _draw(result: Result, path: str) -> None:
    """On a figure that needs no screen. Communities have no tree, and do not come from a spectrum."""
    from matplotlib.figure import Figure

    from .. import plot

    panels = [plot.matrix, plot.coupling, *([plot.tree, plot.spectrum] if result.modularity is None else [])]
    rows = len(panels) // 2
    figure = Figure(figsize=(11, 4.5 * rows), layout="constrained")
    for draw, ax in zip(panels, figure.subplots(rows, 2).flat, strict=True):
        draw(result, ax=ax)  # type: ignore[operator]
    picture = io.BytesIO()
    with warnings.catch_warnings(action="once"):
        figure.savefig(picture, format=Path(path).suffix[1:].lower(), dpi=130)
    write_atomically(path, picture.getvalue())
    note(f"wrote {path}")
