"""A clustering as a summary, as JSON and as CSV."""

import json
import math
import re

from .._backend import to_host
from .._layout import text_table, wrapped
from .._results.batch import BatchResult
from .._results.metastable import MetastableSets
from .._results.result import Result
from .._rules.rule import Rule
from .._text import Records
from .extras import Extras

FORMAT_VERSION = 1
_CLUSTERS_SHOWN = 200


def format_result(result: Result, form: str, extras: Extras) -> str | Records:
    if form == "json":
        return _json({"states": list(map(str, result.states)), **_record(result), **extras.as_keys()})
    if form == "csv":
        labels = to_host(result.labels)
        columns = {
            "state": list(map(str, result.states)),
            "cluster": labels.tolist(),
            "weight": to_host(result.weights).tolist(),
            "format_version": [FORMAT_VERSION] * len(labels),
            **extras.as_columns(labels),
        }
        return [tuple(columns), *zip(*columns.values(), strict=True)]
    perron = to_host(result.guarantees.perron_values) if result.modularity is None else None
    summary = result._display(most=_CLUSTERS_SHOWN, perron=perron).as_text()
    if re.search(r"\d more|…", summary):
        summary += "\nFor every state's cluster, use --format csv or json."
    return "\n\n".join([summary, *extras.as_text(result)]) + "\n"


def format_batch(batch: BatchResult, form: str) -> str | Records:
    labels, weights = to_host(batch.labels).tolist(), to_host(batch.weights).tolist()
    if form == "json":
        states = list(map(str, range(len(labels[0]))))
        found = {"labels": labels, "weights": weights, "n_clusters": to_host(batch.n_clusters).tolist()}
        return _json({"states": states, **found, "solver": batch.solver, "backend": batch.backend})
    if form == "csv":
        rows = (
            (b, i, label, weights[b][i], FORMAT_VERSION) for b, row in enumerate(labels) for i, label in enumerate(row)
        )
        return [("sample", "state", "cluster", "weight", "format_version"), *rows]
    lines = [["sample", "clusters", "sizes"]]
    for sample, row in enumerate(labels):
        lines.append([str(sample), str(max(row) + 1), " ".join(str(row.count(j)) for j in range(max(row) + 1))])
    return f"{wrapped(str(batch))}\n{text_table(lines, left=[2])}\n"


def _json(record: dict[str, object]) -> str:
    """One key a line: long lists stay compact, and the keys stay easy to find."""
    lines = (
        f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in {"format_version": FORMAT_VERSION, **record}.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def _perron(result: Result) -> tuple[list[float | None], list[list[float] | None]]:
    """Each cluster's value and bounds. None stands for a value that is unknown, or has no meaning."""
    if result.modularity is not None:
        return [None] * result.n_clusters, [None] * result.n_clusters
    values = to_host(result.guarantees.perron_values).tolist()
    return list(map(_known, values)), to_host(result.guarantees.perron_bounds).tolist()


def _record(result: Result) -> dict[str, object]:
    rule = result._solution.rule if isinstance(result, MetastableSets) else Rule()
    weighted, plain = result._diagonals
    (perron, bounds), modes = _perron(result), result.members_by_mode
    clusters = []
    for j, members in enumerate(result.members):
        numbers = {
            "diag_wv": weighted[j],
            "diag_w1": plain[j],
            "perron_value": perron[j],
            "perron_bounds": bounds[j],
        }
        by_mode = {"rows": modes[j][0], "columns": modes[j][1]} if modes else {}
        clusters.append({"size": len(members), "members": list(map(str, members)), **by_mode, **numbers})
    return {
        "labels": to_host(result.labels).tolist(),
        "n_clusters": result.n_clusters,
        "tau": result.tau,
        "gap_clarity": result.gap_clarity,
        "candidates": result.candidates,
        "modularity": result.modularity,
        "advice": result.advice,
        "refine": rule.refine,
        "min_population": rule.min_population,
        "clusters": clusters,
        "weights": to_host(result.weights).tolist(),
        "coupling": to_host(result.coupling()).tolist() if result.n_clusters <= _CLUSTERS_SHOWN else None,
        "splits": [
            {"size": split.states.shape[0], "sigma": split.sigma, "bound": _known(split.bound), "parent": split.parent}
            for split in result.tree
        ],
        "lumps": result.lumps,
        "solver": result.solver,
        "backend": result.backend,
    }
