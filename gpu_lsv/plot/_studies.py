"""Pictures of Monte Carlo studies."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._errors import InputError
from ..montecarlo import Report
from ._style import axes_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def recovery(reports: Report | Sequence[Report], *, ax: "Axes | None" = None) -> "Axes":
    """The share of samples recovered exactly against q, with bars of one standard error."""
    listed = [reports] if isinstance(reports, Report) else reports
    if not isinstance(listed, Sequence) or not all(isinstance(each, Report) for each in listed):
        raise InputError("recovery draws what simulate or table1 returns, or a list of such reports.")
    ax = axes_for(ax)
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
        q, recovered, error = zip(*sorted(points), strict=True)
        ax.errorbar(q, recovered, error, marker="o", markersize=4, capsize=3, label=label)
    ax.legend(fontsize=8)
    ax.set(xlabel="q, the mean weight between clusters", ylabel="recovered exactly (%)", ylim=(-4, 104))
    return ax
