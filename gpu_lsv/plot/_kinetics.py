"""Pictures of memberships, of the coarse network, and of the times that each lag implies."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Host
from .._backend import to_host
from .._kinetics import timescales
from .._results.kinetics import Kinetics
from .._results.result import Result
from .._text import printable
from ._style import INK, MOST_NAMES, axes_for, colour_of, matplotlib, short_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More states than this are drawn as the means of so many groups of neighbours.
_MOST_BARS = 500
_MOST_IN_LEGEND = 12
# The network shows so many arrows with their rates, besides the fastest way out of each cluster.
_MOST_ARROWS = 12
# Up to so many clusters, the network has room for numbers.
_MOST_WRITTEN = 12
_CLEAR = {"facecolor": "white", "edgecolor": "none", "pad": 0.3, "alpha": 0.85}


def memberships(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """Each state's memberships as a stacked bar. The states are ordered by cluster, and then from sure to unsure."""
    ax = axes_for(ax, (6.4, 3.6))
    values, labels = result._memberships, result._labels
    own = values[np.arange(len(labels)), labels]
    order = np.lexsort((-own, np.where(labels < 0, len(labels), labels)))
    edges = np.linspace(0, len(order), min(len(order), _MOST_BARS) + 1).astype(int)
    bars = np.add.reduceat(values[order], edges[:-1]) / np.diff(edges)[:, None]
    tops = np.cumsum(bars, axis=1)
    for j, (bar, top) in enumerate(zip(bars.T, tops.T, strict=True)):
        ax.stairs(top, edges, baseline=top - bar, fill=True, color=colour_of(j), linewidth=0, label=str(j))
    if len(order) <= MOST_NAMES:
        names = [printable(result.states[i])[:24] for i in order]
        is_crowded = len(names) * max(map(len, names)) > MOST_NAMES
        style: dict[str, Any] = {"parse_math": False, "usetex": False, "fontsize": 7, "rotation": 90 * is_crowded}
        ax.set_xticks(np.arange(len(order)) + 0.5, names, **style)
    if result.n_clusters <= _MOST_IN_LEGEND:
        ax.legend(title="cluster", loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, frameon=False)
    ax.set(title="Memberships", xlabel="states, by cluster", ylabel="membership", xlim=(0, len(order)), ylim=(0, 1))
    return ax


def kinetics(model: Kinetics | Result, *, ax: "Axes | None" = None) -> "Axes":
    """The clusters as a network. A disc's area grows with its population, and an arrow's width with its rate.

    A rate is the chance of that move in one unit of the model's time. Of many arrows, the fastest are drawn.
    """
    model = model.kinetics() if isinstance(model, Result) else model
    ax = axes_for(ax, (5.6, 5.2))
    populations, rates = to_host(model.populations), np.nan_to_num(model._model.rates) / model.dt
    k = len(populations)
    angles = np.pi / 2 - 2 * np.pi * np.argsort(_ring_order(rates)) / k + np.pi / k
    places = np.column_stack([np.cos(angles), np.sin(angles)]) * (k > 1)
    shares = np.nan_to_num(populations, nan=1 / k)
    radii = min(0.26, max(1.3 / k, 0.05)) * np.sqrt(np.maximum(shares / shares.max(), 0.12))
    for j, (place, radius) in enumerate(zip(places, radii, strict=True)):
        _draw_cluster(ax, j, place, radius, populations)
    shown = _shown_arrows(rates)
    for i, j in np.argwhere(shown):
        strength = np.interp(np.log(rates[i, j]), np.log([rates[shown].min() / 2, rates.max()]), [0, 1])
        text = short_number(rates[i, j]) if k <= _MOST_WRITTEN else ""
        _draw_arrow(ax, places[[i, j]], radii[[i, j]], strength, text)
    title = f"Populations, and {'rates' if np.all(shown == (rates > 0)) else 'the fastest rates'} per unit of time"
    ax.set(xlim=(-1.6, 1.6), ylim=(-1.5, 1.5), aspect="equal", title=title)
    ax.set_axis_off()
    return ax


def _ring_order(rates: Host) -> list[int]:
    """Each cluster is followed by the one that it exchanges fastest with, so that few arrows cross."""
    order, links = [0], rates + rates.T
    while rest := [j for j in range(len(rates)) if j not in order]:
        order.append(rest[int(links[order[-1], rest].argmax())])
    return order


def _shown_arrows(rates: Host) -> Host:
    least = np.sort(rates, axis=None)[-min(_MOST_ARROWS, rates.size)]
    return (rates > 0) & ((rates >= least) | (rates == rates.max(axis=1, keepdims=True)))


def _draw_cluster(ax: "Axes", j: int, place: Host, radius: float, populations: Host) -> None:
    is_roomy = len(populations) <= _MOST_WRITTEN
    ax.add_patch(matplotlib("patches").Circle(place, radius, color=colour_of(j), zorder=2))
    ax.text(place[0], place[1], str(j), ha="center", va="center", fontsize=10 if is_roomy else 5, zorder=3)
    if is_roomy:
        text = _percentage(populations[j])
        outward = place if place.any() else np.array([0, 1])
        clearance = radius + np.array([0.05 + 0.035 * len(text), 0.1])
        x, y = place + clearance * outward
        ax.text(x, y, text, ha="center", va="center", fontsize=9)


def _percentage(share: float) -> str:
    if np.isnan(share):
        return "undefined"
    return f"{100 * share:.0f} %" if share >= 0.1 else f"{short_number(100 * share)} %"


def _draw_arrow(ax: "Axes", ends: Host, radii: Host, strength: float, text: str) -> None:
    """It keeps to the right, so that the two directions lie side by side."""
    along = (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])
    right = np.array([along[1], -along[0]])
    start, stop = ends + np.outer([radii[0], -radii[1]], along) + min(0.05, radii.min() / 2) * right
    style = {"arrowstyle": "-|>", "color": INK, "linewidth": 0.4 + 2 * strength, "mutation_scale": 11}
    ax.add_patch(matplotlib("patches").FancyArrowPatch(start, stop, **style))
    if text:
        angle = (np.degrees(np.arctan2(along[1], along[0])) + 90) % 180 - 90
        place = 0.6 * start + 0.4 * stop + 0.07 * right
        ax.text(place[0], place[1], text, ha="center", va="center", fontsize=7, rotation=angle, zorder=4, bbox=_CLEAR)


def implied_timescales(
    steps: Any, lags: Iterable[int], *, count: int = 5, missing: Any = None, ax: "Axes | None" = None
) -> "Axes":
    """The times of `gpu_lsv.implied_timescales`, which takes the same arguments, against the lag.

    Choose the least lag from which the upper curves are level. Times in the grey area are shorter than the lag,
    and cannot be trusted.
    """
    lags = list(lags) if isinstance(lags, Iterable) else lags
    times = timescales.implied_timescales(steps, lags, count=count, missing=missing)
    ax, order = axes_for(ax), np.argsort(lags)
    ascending = np.asarray(lags)[order]
    ax.loglog(ascending, times[order], marker="o", markersize=4)
    bottom, top = ax.get_ylim()
    ax.fill_between(ascending, bottom, np.maximum(ascending, bottom), color="0.88", linewidth=0)
    ax.set(title="Implied timescales", xlabel="lag (frames)", ylabel="timescale (frames)", ylim=(bottom, top))
    return ax
