"""What the pictures have in common."""

from types import ModuleType
from typing import TYPE_CHECKING

from .._errors import InputError, optional
from .._results.metastable import MetastableSets
from .._results.result import Result
from .._rules.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

ACCENT = "#d1495b"
INK = "#1f4e79"
MOST_NAMES = 40
"""No more names than this can be read along an axis."""


def matplotlib(part: str) -> ModuleType:
    return optional(f"matplotlib.{part}", "plot")


def axes_for(ax: "Axes | None", size: tuple[float, float] = (5.6, 4.2)) -> "Axes":
    return ax if ax is not None else matplotlib("pyplot").subplots(figsize=size, layout="constrained")[1]


def whole_ticks(axis: "Axis") -> None:
    axis.set_major_locator(matplotlib("ticker").MaxNLocator(integer=True, min_n_ticks=1))


def colour_of(cluster: int) -> tuple[float, ...]:
    """The same in every picture. Ten strong colours are followed by their pale twins."""
    return matplotlib("cm").tab20(2 * (cluster % 10) + cluster // 10 % 2)


def short_number(value: float) -> str:
    """Two digits of a small number, however small, in few characters."""
    if value == 0 or value >= 0.01:
        return f"{value:.2g}"
    digits, exponent = f"{value:.1e}".split("e")
    return f"{digits}e{int(exponent)}"


def solution_of(result: Result, what: str) -> Solution:
    """For a picture of `what` the clusters come from."""
    if not isinstance(result, MetastableSets):
        raise InputError(f"Communities do not come from {what}. Draw them with plot.matrix or plot.coupling.")
    return result._solution
