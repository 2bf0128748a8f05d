"""What ``cluster`` and ``communities`` share: the file that is read, and the result and picture that are written."""

import io
import math
import warnings
from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

from .._errors import InputError, optional
from .._io.content import Runs
from .._io.options import Options
from .._io.read import read
from .._io.to_chain import Reading
from .._io.write import write_atomically
from .._results.result import Result
from .extras import Extras
from .formats import format_result
from .output import check_paths, chosen_format, emit, note


def check_outputs(arguments: Namespace) -> None:
    """Before any work is done that could then not be saved."""
    check_paths(arguments, inputs=("file",), outputs=("out", "plot", "assign"))
    if chosen_format(arguments) == "latex":
        raise InputError(f"{arguments.command} writes table, json or csv, not LaTeX. Give --format.")
    if arguments.plot:
        optional("matplotlib.figure", "plot")
        if Path(arguments.plot).suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
            raise InputError(f"--plot {arguments.plot} must end in .png, .svg, .pdf or .jpg.")


def read_file(arguments: Namespace) -> Reading:
    return read(arguments.file, Options(**{each.name: getattr(arguments, each.name) for each in fields(Options)}))


def write_result(result: Result, arguments: Namespace, runs: Runs | None = None) -> None:
    form = chosen_format(arguments)
    extras = Extras.asked_for(result, arguments, runs)
    advice = result.advice  # Communities are tested against chance here, and a summary then shows the outcome.
    emit(format_result(result, form, extras), arguments.out)
    if form != "table" or arguments.out not in (None, "-"):
        for sentence in advice:
            note(f"advice: {sentence}")
        for topic, sentence in extras.remarks():
            if sentence not in advice:
                note(f"{topic}: {sentence}")
    if arguments.plot:
        _draw(result, extras, arguments.plot)


def _draw(result: Result, extras: Extras, path: str) -> None:
    """On a figure that needs no screen. Communities have no tree, and do not come from a spectrum."""
    from matplotlib.figure import Figure

    from .. import plot

    panels: list[tuple[Any, Any]] = [(plot.matrix, result), (plot.coupling, result)]
    if result.modularity is None:
        panels += [(plot.tree, result), (plot.spectrum, result)]
    if extras.memberships is not None:
        panels.append((plot.memberships, result))
    if extras.kinetics is not None:
        panels.append((plot.kinetics, extras.kinetics))
    wide: list[tuple[Any, Any]] = [(plot.uncertainty, extras.uncertainty), (plot.chapman_kolmogorov, extras.validation)]
    wide = [(draw, what) for draw, what in wide if what is not None]
    rows = math.ceil(len(panels) / 2)
    figure = Figure(figsize=(11, 4.5 * (rows + len(wide))), layout="constrained")
    top, *bands = figure.subfigures(1 + len(wide), squeeze=False, height_ratios=[rows] + [1] * len(wide)).ravel()
    for number, (draw, what) in enumerate(panels, 1):
        draw(what, ax=top.add_subplot(rows, 2, number))
    for band, (draw, what) in zip(bands, wide, strict=True):
        draw(what, figure=band)
    picture = io.BytesIO()
    with warnings.catch_warnings(action="once"):
        figure.savefig(picture, format=Path(path).suffix[1:].lower(), dpi=130)
    write_atomically(path, picture.getvalue())
    note(f"wrote {path}")
