"""Pictures of results and of Monte Carlo studies. They need the ``plot`` extra.

A function that draws one panel takes ``ax=`` and returns the Axes. `iterations` returns its Figure.

Examples
--------
>>> import gpu_lsv
>>> result = gpu_lsv.cluster(gpu_lsv.datasets.load("courtois"))
>>> gpu_lsv.plot.matrix(result).get_title()
'3 clusters'
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._arrays import Host
from ._backend import to_host
from ._errors import InputError, optional, whole_number
from ._results.result import Result
from ._solvers.spectrum.values import resolution, smallest_values
from ._text import plural, printable
from .montecarlo import Report

__all__ = ["coupling", "iterations", "matrix", "recovery", "spectrum", "tree"]

_ACCENT = "#d1495b"
_INK = "#1f4e79"
_PIXELS = 600
_MOST_NAMES = 40


def _axes(ax: Any, size: tuple[float, float] = (5.6, 4.2)) -> Any:
    return (
        ax if ax is not None else optional("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")[1]
    )


def _whole_ticks(axis: Any) -> None:
    axis.set_major_locator(optional("matplotlib.ticker", "plot").MaxNLocator(integer=True, min_n_ticks=1))


def _refuse_communities(result: Result, what: str) -> None:
    if result.modularity is not None:
        raise InputError(f"Communities do not come from {what}. Draw them with plot.matrix or plot.coupling.")


def _picture(result: Result, order: Host) -> Host:
    """T in this order. A large one is shrunk to the mean of each square of entries."""
    chains, n = result._solution.chains, len(order)
    side = min(n, _PIXELS)
    pixel = np.empty(n, int)
    pixel[order] = np.arange(n) * side // n
    with chains.backend.active():
        sums = chains.coupling(pixel, np.ones(n))
    return sums / np.outer(np.bincount(pixel), np.bincount(pixel))


def _draw_blocks(ax: Any, result: Result, order: Host, groups: Host) -> Any:
    """The matrix in this order, with a frame round each run of equal, non-negative `groups`."""
    n, picture = len(order), _picture(result, order)
    positive = picture[picture > 0]
    # A square-root scale shows weak links, and the percentile keeps one large entry from fading the rest.
    norm = optional("matplotlib.colors", "plot").PowerNorm(0.5, vmin=0, vmax=np.percentile(positive, 99))
    image = ax.imshow(picture, cmap="Blues", norm=norm, extent=(-0.5, n - 0.5, n - 0.5, -0.5))
    edges = np.flatnonzero(np.diff(groups[order], prepend=-2, append=-2)) - 0.5
    frames = [
        [(a, a), (a, b), (b, b), (b, a), (a, a)]
        for a, b in itertools.pairwise(edges)
        if groups[order[int(a + 0.5)]] >= 0
    ]
    lines = optional("matplotlib.collections", "plot").LineCollection(
        frames, colors=_ACCENT, linewidths=1.4, clip_on=False
    )
    ax.add_collection(lines, autolim=False)
    return image


def matrix(result: Result, *, ax: Any = None) -> Any:
    """The transition matrix with its states in cluster order, and a frame round each cluster."""
    ax = _axes(ax, (5.6, 4.6))
    labels = result._solution.labels[0]
    order = np.argsort(np.where(labels < 0, len(labels), labels), kind="stable")
    image = _draw_blocks(ax, result, order, labels)
    ax.figure.colorbar(image, ax=ax, label="transition probability", shrink=0.85, extend="max")
    if len(order) <= _MOST_NAMES:
        names = [printable(result.states[i])[:24] for i in order]
        style = {"parse_math": False, "usetex": False, "fontsize": 9 if len(order) <= 20 else 6}
        ax.set_xticks(range(len(order)), names, rotation=90 * (max(map(len, names)) > 2), **style)
        ax.set_yticks(range(len(order)), names, **style)
    ax.set(title=plural(result.n_clusters, "cluster"), xlabel="to", ylabel="from")
    return ax


def iterations(result: Result, *, most: int = 16) -> Any:
    """The paper's figure: the matrix as given, and then after each split, in up to `most` panels."""
    _refuse_communities(result, "one tree of splits")
    splits = result.tree[: whole_number("most", most, 1) - 1]
    columns = min(len(splits) + 1, 4)
    rows = math.ceil((len(splits) + 1) / columns)
    figure, axes = optional("matplotlib.pyplot", "plot").subplots(
        rows, columns, figsize=(2.7 * columns, 3.1 * rows), squeeze=False, layout="constrained"
    )
    order = np.arange(len(result.states))
    groups = np.full(len(order), -1)
    for number, ax in enumerate(axes.flat):
        if number > len(splits):
            ax.remove()
            continue
        if number:
            split = splits[number - 1]
            states, first, second = map(to_host, (split.states, *split.sides))
            groups[states], groups[first], groups[second] = -1, 2 * number, 2 * number + 1
            order[np.isin(order, states)] = np.concatenate([first, second, states[groups[states] < 0]])
        _draw_blocks(ax, result, order, groups)
        ax.set(xticks=[], yticks=[], title=f"split {number}: σ = {split.sigma:.3g}" if number else "as given")
    return figure


def tree(result: Result, *, ax: Any = None) -> Any:
    """The split tree, with σ at each split and the number of states at each leaf."""
    _refuse_communities(result, "one tree of splits")
    ax = _axes(ax)
    splits = result.tree
    # A node's sides share its stretch of the axis in proportion to their leaves.
    child_of: dict[tuple[int, int], int] = {}
    for number, split in enumerate(splits):
        if split.parent is not None:
            child_of[split.parent, int(int(split.states[0]) != int(splits[split.parent].sides[0][0]))] = number
    leaves: dict[tuple[int, int], int] = {}
    for number in reversed(range(len(splits))):
        for side in (0, 1):
            child = child_of.get((number, side))
            leaves[number, side] = 1 if child is None else leaves[child, 0] + leaves[child, 1]
    left = {0: 0.0}
    box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": _INK}
    style = {"ha": "center", "va": "center", "fontsize": 9 if len(splits) < 9 else 6.5}
    for number, split in enumerate(splits):
        x, ends = left[number] + leaves[number, 0], []
        for side, start in enumerate((left[number], x)):
            child = child_of.get((number, side))
            ends.append(start + (0.5 if child is None else leaves[child, 0]))
            if child is not None:
                left[child] = start
            elif len(splits) <= _MOST_NAMES:
                ax.text(
                    ends[-1],
                    split.depth + 1,
                    str(split.sides[side].shape[0]),
                    bbox=box | {"edgecolor": _ACCENT},
                    **style,
                )
        ax.plot([ends[0], x, ends[1]], [split.depth + 1, split.depth, split.depth + 1], color=_INK, linewidth=1)
        if len(splits) <= _MOST_NAMES:
            ax.text(x, split.depth, f"σ = {split.sigma:.2g}", bbox=box, **style)
    if not splits:
        ax.text(0.5, 0.5, "no split", bbox=box, **style)
    depth = max((split.depth for split in splits), default=0)
    ax.set(xlim=(0, len(splits) + 1), ylim=(depth + 1.4, -0.4), title="Splits, and the states in each leaf")
    ax.set_axis_off()
    return ax


def spectrum(result: Result, *, count: int = 20, ax: Any = None) -> Any:
    """The `count` smallest singular values of I − T after the null one, and τ."""
    _refuse_communities(result, "a gap in the spectrum")
    ax = _axes(ax)
    chains = result._solution.chains
    with chains.backend.active():
        values = smallest_values(chains, whole_number("count", count, 1))
        floor = chains.pace * resolution(chains.visited.sum(axis=1))
    ax.semilogy(np.arange(len(values)) + 2, np.maximum(values, floor), "o", color=_INK)
    if result.tau:
        ax.axhline(result.tau, color=_ACCENT, linestyle="--", label=f"τ = {result.tau:.3g}")
        ax.legend(loc="lower right")
    _whole_ticks(ax.xaxis)
    ax.set(title="Singular values of I − T", xlabel="rank, from the smallest", ylabel="σ")
    return ax


def coupling(result: Result, weights: Any = None, *, ax: Any = None) -> Any:
    """The coupling matrix. `weights` is as in `Result.coupling`."""
    ax = _axes(ax, (5.2, 4.4))
    values = to_host(result.coupling(weights))
    norm = optional("matplotlib.colors", "plot").PowerNorm(0.5, vmin=0, vmax=1)
    ax.figure.colorbar(ax.imshow(values, cmap="Blues", norm=norm), ax=ax, shrink=0.85)
    if len(values) <= 8:
        for (i, j), value in np.ndenumerate(values):
            text = f"{value:.4f}" if len(values) <= 5 else f"{value:.2f}"
            ax.text(j, i, text, ha="center", va="center", fontsize=8, color="white" if value > 0.35 else "black")
    _whole_ticks(ax.xaxis)
    _whole_ticks(ax.yaxis)
    ax.set(title="Coupling matrix", xlabel="to cluster", ylabel="from cluster")
    return ax


def recovery(reports: Report | Sequence[Report], *, ax: Any = None) -> Any:
    """The share of samples recovered exactly against q, with bars of one standard error."""
    listed = [reports] if isinstance(reports, Report) else reports
    if not isinstance(listed, Sequence) or not all(isinstance(each, Report) for each in listed):
        raise InputError("recovery draws what simulate or table1 returns, or a list of such reports.")
    ax = _axes(ax)
    rows = [(row, report.refine) for report in listed for row in report.rows]
    shapes = {(row.ensemble.sizes, row.ensemble.p) for row, _ in rows}
    curves: dict[str, list[tuple[float, float, float]]] = {}
    for row, refined in rows:
        ensemble = row.ensemble
        label = f"{ensemble.kind.upper()}, τ = {row.tau}"
        if refined:
            label += ", refined"
        if len(shapes) > 1:
            label += f", p = {ensemble.p:g}, sizes {ensemble.sizes}"
        curves.setdefault(label, []).append(
            (ensemble.q, row.mean["recovered_percent"], row.stderr["recovered_percent"])
        )
    for label, points in curves.items():
        ax.errorbar(*zip(*sorted(points), strict=True), marker="o", markersize=4, capsize=3, label=label)
    ax.legend(fontsize=8)
    ax.set(xlabel="q, the mean weight between clusters", ylabel="recovered exactly (%)", ylim=(-4, 104))
    return ax
