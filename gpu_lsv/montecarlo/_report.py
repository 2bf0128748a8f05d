"""The outcome of a Monte Carlo study, and its four written forms."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._errors import InputError
from .._layout import Display, lines_of
from .._rules.rule import Tau
from .._text import Records, csv_table, latex_text
from ._ensemble import Ensemble
from ._score import STATISTICS

_FORMAT_VERSION = 1
_AGREEMENT = 4
# Most samples of a row score alike, so a few of them can miss the rare failures and understate the standard error.
_FEWEST_TO_COMPARE = 100
_HEADINGS = (
    ["", "clusters", "mean", "mean", "least", "least", "exact", "state"],
    ["", "found", "stays", "unweighted", "stays", "unweighted", "%", "errors"],
)
_KEY = (
    "stays: the chance that a step ends in the same cluster, which is the diagonal of W_v. unweighted: the same for "
    "W_1. Each has its mean and its least value over the clusters.",
    "exact: the samples whose planted clusters were all found. errors: the paper's count of misplaced states. "
    "s.e.: the standard error of the mean.",
)
# The notes are part of the stored JSON, so they keep their words there.
_PLAINER = ("The paper states 25 for 12.", "The paper says that the smallest cluster has 25 states.")
# So many characters of small type fit in the text width of LaTeX's article class.
_LATEX_CAPTION = 72
_DIGITS = (3, 4, 4, 4, 4, 1, 2)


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
        return _display(self).as_html()


def _display(report: Report) -> Display:
    return Display([], _cells(report), [0], _footer(report))


def _cells(report: Report) -> list[list[str] | str]:
    """Each setting is a caption over its figures."""

    def numbers(values: Mapping[str, float]) -> list[str]:
        return [f"{values[name]:.{digits}f}" for name, digits in zip(STATISTICS, _DIGITS, strict=True)]

    cells: list[list[str] | str] = list(_HEADINGS)
    for number, row in enumerate(report.rows, 1):
        cells.append(_caption(number, row))
        cells.append(["  ours" if row.paper else "  mean", *numbers(row.mean)])
        cells.append(["  s.e.", *numbers(row.stderr)])
        if row.paper:
            cells.append(["  paper", *numbers(row.paper)])
    return cells


def _caption(number: int, row: Row) -> str:
    ensemble = row.ensemble
    sizes = ",".join(map(str, ensemble.sizes))
    if row.paper is not None and number <= 2:
        sizes += "*"
    setting = f"{number} {ensemble.kind.upper()} p={ensemble.p:g} q={ensemble.q:g} tau={row.tau} sizes={sizes}"
    if not row.z:
        return setting
    return f"{setting}: {'agrees' if row.agrees else 'DIFFERS'} (z {max(map(abs, row.z.values())):.1f})"


def _footer(report: Report) -> list[str]:
    lines = [("* " if number == 0 else "") + note.replace(*_PLAINER) for number, note in enumerate(report.notes)]
    if verdicts := [row.agrees for row in report.rows if row.z]:
        lines.append(
            f"{sum(map(bool, verdicts))} of {len(verdicts)} rows agree with the paper: all seven means within "
            f"{_AGREEMENT} standard errors of the difference (z is the largest)."
        )
        if report.rows[0].samples < _FEWEST_TO_COMPARE:
            lines.append(
                f"With fewer than {_FEWEST_TO_COMPARE} samples, a row can differ by chance. Use more to compare."
            )
    how = f"seed {report.seed}, {'refined, ' * report.refine}solver {report.solver}, backend {report.backend}"
    return [*_KEY, *lines, f"{report.rows[0].samples} samples a row, {how}."]


def _as_text(report: Report) -> str:
    return _display(report).as_text() + "\n"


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
    lines = [
        f"% gpu_lsv format_version {_FORMAT_VERSION}",
        r"{\small\setlength{\tabcolsep}{4pt}\noindent",
        rf"\begin{{tabular}}{{l{'r' * len(STATISTICS)}}}",
        r"\hline",
        *map(_latex_row, _cells(report)),
        r"\hline",
        r"\end{tabular}\par\medskip\raggedright",
        *map(latex_text, _footer(report)),
        r"\par}",
    ]
    return "\n".join(lines) + "\n"


def _latex_row(row: list[str] | str) -> str:
    if not isinstance(row, str):
        return " & ".join(latex_text(cell.strip()) for cell in row) + r" \\"
    across = rf"\multicolumn{{{1 + len(STATISTICS)}}}{{l}}"
    return "\n".join([r"\hline", *(rf"{across}{{{latex_text(line)}}} \\" for line in lines_of(row, _LATEX_CAPTION))])
