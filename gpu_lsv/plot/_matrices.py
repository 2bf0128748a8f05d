"""Pictures of the transition matrix and of the coupling matrix."""

import itertools
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Host
from .._backend import to_host
from .._errors import whole_number
from .._results.result import Result
from .._text import plural, printable
from ._style import ACCENT, MOST_NAMES, axes_for, matplotlib, short_number, solution_of, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

# With more squares than this along a side, one entry of a sparse matrix would be too small to see.
_PIXELS = 150
# The colours span the entries between these percentiles, and at most so many powers of ten.
_SHOWN_PERCENTILES = (5, 99)
_MOST_DECADES = 6
# The least positive entry gets this much of the darkest blue, so that it differs from a zero.
_PALEST = 0.15
# Up to so many clusters, the coupling matrix has room for its numbers, and up to the fewer for four decimals.
_MOST_WRITTEN = 12
_MOST_IN_FULL = 5


def _log_colours(least: float, most: float) -> dict[str, Any]:
    """The entries of a real chain span many powers of ten. Zero is white."""
    colours = matplotlib("colors")
    blues = colours.ListedColormap(matplotlib("cm").Blues(np.linspace(_PALEST, 1, 256)))
    return {"cmap": blues.with_extremes(bad="white"), "norm": colours.LogNorm(min(least, most / 10), most)}


def _picture(result: Result, order: Host) -> Host:
    """T in this order. A large one is shrunk to the mean of each square of entries."""
    chains, n = result._chains, len(order)
    side = min(n, _PIXELS)
    pixel = np.empty(n, int)
    pixel[order] = np.arange(n) * side // n
    with chains.backend.active():
        sums = chains.coupling(pixel, np.ones(n))
    return sums / np.outer(np.bincount(pixel), np.bincount(pixel))


def _draw_blocks(ax: "Axes", result: Result, order: Host, groups: Host) -> "AxesImage":
    """The matrix in this order, with a frame round each run of equal, non-negative `groups`."""
    n, picture = len(order), _picture(result, order)
    least, most = np.percentile(picture[picture > 0], _SHOWN_PERCENTILES)
    colours = _log_colours(max(least, most / 10**_MOST_DECADES), most)
    image = ax.imshow(picture, **colours, interpolation="nearest", extent=(-0.5, n - 0.5, n - 0.5, -0.5))
    edges = np.flatnonzero(np.diff(groups[order], prepend=-2, append=-2)) - 0.5
    frames = [
        [(a, a), (a, b), (b, b), (b, a), (a, a)]
        for a, b in itertools.pairwise(edges)
        if groups[order[int(a + 0.5)]] >= 0
    ]
    lines = matplotlib("collections").LineCollection(
        frames, colors=ACCENT, linewidths=1.4 if len(frames) <= _MOST_WRITTEN else 0.6, clip_on=False
    )
    ax.add_collection(lines, autolim=False)
    return image


def _by_cluster(labels: Host) -> Host:
    return np.argsort(np.where(labels < 0, len(labels), labels), kind="stable")


def matrix(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """The transition matrix with its states in cluster order, and a frame round each cluster."""
    ax = axes_for(ax, (5.6, 4.6))
    labels = result._labels
    order = _by_cluster(labels)
    image = _draw_blocks(ax, result, order, labels)
    ax.figure.colorbar(image, ax=ax, label="transition probability", shrink=0.85, extend="both")
    if len(order) <= MOST_NAMES:
        names = [printable(result.states[i])[:24] for i in order]
        style: dict[str, Any] = {"parse_math": False, "usetex": False, "fontsize": 9 if len(order) <= 20 else 6}
        ax.set_xticks(range(len(order)), names, rotation=90 * (max(map(len, names)) > 2), **style)
        ax.set_yticks(range(len(order)), names, **style)
    ax.set(title=plural(result.n_clusters, "cluster"), xlabel="to", ylabel="from")
    return ax


def iterations(result: Result, *, most: int = 16) -> "Figure":
    """The paper's figure: the matrix as given, and then after each split, in up to `most` panels.

    If `refine` moved states after the last split, the last panel shows the clusters as they are then.
    """
    solution = solution_of(result, "one tree of splits")
    panels, labels = _stages(result, whole_number("most", most, 1)), solution.labels
    if most > 1 and not np.array_equal(solution.forest.leaves()[0], labels):
        panels = [*panels[: most - 1], ("refined", _by_cluster(labels[0]), labels[0])]
    columns = min(len(panels), 4)
    rows = math.ceil(len(panels) / columns)
    figure = matplotlib("pyplot").figure(figsize=(2.7 * columns, 3.1 * rows), layout="constrained")
    for number, (title, order, groups) in enumerate(panels, 1):
        ax = figure.add_subplot(rows, columns, number)
        _draw_blocks(ax, result, order, groups)
        ax.set(xticks=[], yticks=[], title=title)
    return figure


def _stages(result: Result, most: int) -> list[tuple[str, Host, Host]]:
    """A title, the order of the states and their groups, before the first split and after each."""
    order, groups = np.arange(len(result.states)), np.full(len(result.states), -1)
    stages = [("as given", order.copy(), groups.copy())]
    for number, split in enumerate(result.tree[: most - 1], 1):
        states, first, second = map(to_host, (split.states, *split.sides))
        groups[states], groups[first], groups[second] = -1, 2 * number, 2 * number + 1
        order[np.isin(order, states)] = np.concatenate([first, second, states[groups[states] < 0]])
        stages.append((f"split {number}: σ = {split.sigma:.3g}", order.copy(), groups.copy()))
    return stages


def coupling(result: Result, weights: Any = None, *, ax: "Axes | None" = None) -> "Axes":
    """The coupling matrix, on a logarithmic scale. `weights` is as in `Result.coupling`."""
    ax = axes_for(ax, (5.6, 4.6))
    values = to_host(result.coupling(weights))
    least = max(values[values > 0].min(initial=1), 10.0 ** -(2 * _MOST_DECADES))
    image = ax.imshow(values, **_log_colours(least, 1))
    ax.figure.colorbar(image, ax=ax, shrink=0.85, label="chance in one step")
    if len(values) <= _MOST_WRITTEN:
        for (i, j), value in np.ndenumerate(values):
            colour = "white" if value > 0 and np.asarray(image.norm(value)) > 0.5 else "black"
            size = min(9, 56 / len(values))
            ax.text(j, i, _coupling_text(value, len(values)), ha="center", va="center", fontsize=size, color=colour)
    whole_ticks(ax.xaxis)
    whole_ticks(ax.yaxis)
    ax.set(title="Coupling matrix", xlabel="to cluster", ylabel="from cluster")
    return ax


def _coupling_text(value: float, k: int) -> str:
    if value < 0.01:
        return short_number(value)
    return f"{value:.4f}" if k <= _MOST_IN_FULL else f"{value:.3f}"
