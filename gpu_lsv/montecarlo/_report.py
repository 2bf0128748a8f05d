"""The outcome of a Monte Carlo study, and its four written forms."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._errors import InputError
from .._rules.rule import Tau
from .._text import Records, csv_table, html_table, html_text, latex_text, text_table
from ._ensemble import Ensemble
from ._score import STATISTICS

_FORMAT_VERSION = 1
_AGREEMENT = 4
_HEADINGS = ("clusters", "avg W_v", "avg W_1", "min W_v", "min W_1", "exact %", "errors")
_DIGITS = (3, 4, 4, 4, 4, 1, 2)
_LEFT = (0, 1)


@dataclass(frozen=True)
class Row:
    """The statistics of one ensemble at one τ.

    Each mapping is keyed clusters, avg_diag_wv, avg_diag_w1, min_diag_wv, min_diag_w1,
    recovered_percent and errors. In Table 1, `paper` has the printed values, and `z` our distance
    from them in standard errors of the difference.
    """

    ensemble: Ensemble
    tau: Tau
    samples: int
    mean: Mapping[str, float]
    stderr: Mapping[str, float]
    paper: Mapping[str, float] | None = None
    z: Mapping[str, float] | None = None

    @property
    def agrees(self) -> bool | None:
        """Whether all seven means are within 4 standard errors of the paper's, if they were compared."""
        return None if self.z is None else max(map(abs, self.z.values())) <= _AGREEMENT


@dataclass(frozen=True, repr=False)
class Report:
    """The rows of a study, and how they were made. Print it for a table."""

    rows: tuple[Row, ...]
    seed: int
    refine: bool
    solver: str
    backend: str
    notes: tuple[str, ...] = ()

    def format(self, form: str = "table") -> str:
        """The report as "table", "json", "csv" or "latex"."""
        writers = {"table": _as_text, "json": _as_json, "csv": _as_csv, "latex": _as_latex}
        if form not in writers:
            raise InputError(f"The format must be one of {', '.join(writers)}, not {form!r}.")
        return writers[form](self)

    def __repr__(self) -> str:
        return _as_text(self).rstrip()

    def _repr_html_(self) -> str:
        return html_table(_cells(self), _LEFT) + "".join(f"<p>{html_text(line)}</p>" for line in _footer(self))


def _cells(report: Report) -> list[list[str]]:
    def numbers(values: Mapping[str, float]) -> list[str]:
        return [f"{values[name]:.{digits}f}" for name, digits in zip(STATISTICS, _DIGITS, strict=True)]

    compared = any(row.z for row in report.rows)
    cells = [["setting", "", *_HEADINGS, "agrees"]]
    for number, row in enumerate(report.rows, 1):
        ensemble = row.ensemble
        verdict = f"{'yes' if row.agrees else 'NO'} (z {max(map(abs, row.z.values())):.1f})" if row.z else ""
        name = f"{number} {ensemble.kind.upper()} p={ensemble.p:g} q={ensemble.q:g}"
        sizes = ",".join(map(str, ensemble.sizes))
        if row.paper is not None and number <= 2:
            sizes += "*"
        cells.append([name, "ours" if row.paper else "mean", *numbers(row.mean), verdict])
        cells.append([f"  tau={row.tau} sizes={sizes}", "s.e.", *numbers(row.stderr), ""])
        if row.paper:
            cells.append(["", "paper", *numbers(row.paper), ""])
    return cells if compared else [line[:-1] for line in cells]


def _footer(report: Report) -> list[str]:
    lines = [("* " if number == 0 else "") + note for number, note in enumerate(report.notes)]
    if verdicts := [row.agrees for row in report.rows if row.z]:
        lines.append(
            f"{sum(map(bool, verdicts))} of {len(verdicts)} rows agree with the paper: all seven means within "
            f"{_AGREEMENT} standard errors of the difference (z is the largest)."
        )
    how = f"seed {report.seed}, {'refined, ' * report.refine}solver {report.solver}, backend {report.backend}"
    return [*lines, f"{report.rows[0].samples} samples a row, {how}."]


def _as_text(report: Report) -> str:
    return "\n".join([text_table(_cells(report), _LEFT), "", *_footer(report), ""])


def _record(row: Row) -> dict[str, Any]:
    ensemble = row.ensemble
    record = {"ensemble": ensemble.kind, "p": ensemble.p, "q": ensemble.q, "tau": row.tau, "sizes": ensemble.sizes}
    stderr = {name: None if math.isnan(value) else value for name, value in row.stderr.items()}
    record |= {"samples": row.samples, "mean": row.mean, "stderr": stderr}
    return record | ({"paper": row.paper, "z": row.z, "agrees": row.agrees} if row.paper else {})


def _as_json(report: Report) -> str:
    how = {name: getattr(report, name) for name in ("seed", "refine", "solver", "backend", "notes")}
    rows = list(map(_record, report.rows))
    return json.dumps({"format_version": _FORMAT_VERSION, **how, "rows": rows}, indent=2) + "\n"


def _as_csv(report: Report) -> str:
    return csv_table(records_of(report))


def records_of(report: Report) -> Records:
    lines = []
    for record in map(_record, report.rows):
        line = {name: value for name, value in record.items() if name not in ("mean", "stderr", "paper", "z")}
        line["sizes"] = " ".join(map(str, record["sizes"]))
        for group, suffix in (("mean", ""), ("stderr", "_stderr"), ("paper", "_paper")):
            line |= {name + suffix: value for name, value in record.get(group, {}).items()}
        lines.append(line | {"seed": report.seed, "refine": report.refine, "format_version": _FORMAT_VERSION})
    return [list(lines[0]), *(list(line.values()) for line in lines)]


def _as_latex(report: Report) -> str:
    header, *body = (" & ".join(latex_text(cell.strip()) for cell in line) + r" \\" for line in _cells(report))
    columns = "ll" + "r" * (header.count("&") - 1)
    table = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}"]
    return "\n".join([f"% gpu_lsv format_version {_FORMAT_VERSION}", *table, "", *map(latex_text, _footer(report)), ""])
