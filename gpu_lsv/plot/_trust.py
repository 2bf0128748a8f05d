"""Pictures of how far a model can be trusted: its error bars, and its Chapman–Kolmogorov test."""

from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Host
from .._backend import to_host
from .._errors import InputError
from .._results.chapman_kolmogorov import ChapmanKolmogorov
from .._results.uncertainty import Uncertainty
from ._style import ACCENT, INK, colour_of, matplotlib, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

# The grid of more clusters than this is unreadable, so only its diagonal is drawn, in rows of so many panels.
_WIDEST_GRID = 6
_MOST_PANELS = 36
# Values that span a larger factor get a logarithmic axis.
_WIDE_SPAN = 20
# A band of so many standard errors holds about 95 %.
_BAND = 2


def _figure_for(figure: "Figure | SubFigure | None", size: tuple[float, float]) -> "Figure | SubFigure":
    return figure if figure is not None else matplotlib("pyplot").figure(figsize=size, layout="constrained")


def _check_kind(given: object, kind: type, maker: str) -> None:
    if not isinstance(given, kind):
        raise InputError(f"This plot shows what {maker} returns. Pass that.")


def uncertainty(bars: Uncertainty, *, figure: "Figure | SubFigure | None" = None) -> "Figure | SubFigure":
    """The populations, lifetimes and timescales with their intervals, and the states' stability, in four panels."""
    _check_kind(bars, Uncertainty, "result.uncertainty(steps)")
    figure = _figure_for(figure, (11, 3))
    populations, lifetimes, timescales, stability = np.ravel(figure.subplots(1, 4))
    for ax, name in ((populations, "populations"), (lifetimes, "lifetimes")):
        estimates, ends = bars._pair(name)
        _draw_intervals(ax, np.arange(len(ends)), estimates, ends, [colour_of(j) for j in range(len(ends))])
        ax.set(title=name.capitalize(), xlabel="cluster")
    estimates, ends = bars._pair("timescales")
    _draw_intervals(timescales, 1 + np.arange(len(ends)), estimates, ends, [INK] * len(ends))
    timescales.set(title="Timescales", xlabel="rank")
    shares = np.sort(to_host(bars.stability))
    stability.stairs(shares, color=INK, baseline=None)
    stability.set(title="Stability", xlabel="rank of the state", ylim=(0, 1.03))
    whole_ticks(stability.xaxis)
    figure.suptitle(f"{100 * bars.level:g} % intervals, with times in {bars._estimate._clock.unit}")
    return figure


def _draw_intervals(ax: "Axes", places: Host, estimates: Host, ends: Host, colours: list) -> None:
    """An estimate need not lie within its interval, so the two are drawn apart."""
    for place, estimate, (low, high), colour in zip(places, estimates, ends, colours, strict=True):
        ax.plot([place, place], [low, high], color=colour, marker="_", markersize=8)
        ax.plot(place, estimate, "o", color=colour, markersize=5)
    shown = ends[np.isfinite(ends) & (ends > 0)]
    if shown.size and shown.max() > _WIDE_SPAN * shown.min():
        ax.set_yscale("log")
    else:
        ax.set_ylim(bottom=0)
    if len(places):
        ax.set_xlim(places[0] - 0.6, places[-1] + 0.6)
    whole_ticks(ax.xaxis)


def chapman_kolmogorov(test: ChapmanKolmogorov, *, figure: "Figure | SubFigure | None" = None) -> "Figure | SubFigure":
    """A panel for each pair of clusters: the chain's prediction in a band of two standard errors, and the runs' dots.

    Of more than six clusters, only the chances to stay are drawn, and only for the first 36.
    """
    _check_kind(test, ChapmanKolmogorov, "result.chapman_kolmogorov(steps)")
    k = test._comparison.predicted.shape[1]
    pairs = list(np.ndindex(k, k)) if k <= _WIDEST_GRID else [(j, j) for j in range(min(k, _MOST_PANELS))]
    columns = min(k, _WIDEST_GRID)
    rows = int(np.ceil(len(pairs) / columns))
    figure = _figure_for(figure, (max(2.3 * columns, 5), 1.6 * rows + 1.2))
    axes: list[Axes] = []
    for number, (i, j) in enumerate(pairs, 1):
        axes.append(figure.add_subplot(rows, columns, number))
        _draw_pair(axes[-1], test, i, j)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False)
    figure.suptitle(f"Chapman–Kolmogorov test: {'passes' if test.passes else 'fails'}", x=0.02, ha="left")
    figure.supxlabel("lag (frames)", fontsize="medium")
    figure.supylabel("probability", fontsize="medium")
    return figure


def _draw_pair(ax: "Axes", test: ChapmanKolmogorov, i: int, j: int) -> None:
    """Both curves begin at lag 0, where the answer is known."""
    lags, at_zero = np.append(0, to_host(test.lags)), (float(i == j), float(i == j), 0.0)
    predicted, observed, errors = (
        np.append(first, each[:, i, j]) for first, each in zip(at_zero, test._comparison, strict=True)
    )
    low, high = np.clip([predicted - _BAND * errors, predicted + _BAND * errors], 0, 1)
    ax.fill_between(lags, low, high, color=INK, alpha=0.15, linewidth=0)
    ax.plot(lags, predicted, color=INK, label="chain")
    ax.plot(lags, observed, "o", color=ACCENT, markersize=3.5, label="runs")
    ax.set_title(f"{i} → {j}", fontsize=9)
    ax.tick_params(labelsize=7)
    whole_ticks(ax.xaxis)
