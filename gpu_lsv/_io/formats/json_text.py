"""JSON: lists, pandas' orients, and node-link graphs."""

import json
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._errors import InputError, some
from ..._input.trajectories import steps_of
from ..content import Edges, Runs
from ..options import Options
from ..source import parsing
from ..table import Table
from .graphs import graph_edges


def read_json(text: bytes, options: Options) -> Table | Edges | Runs | None:
    """None for text that is not JSON."""
    if comments := re.match(rb"(\s*(#|//)[^\n]*\n)+(?=\s*[\[{])", text[:10_000]):
        text = text[comments.end() :]
    if not text[:1000].lstrip().startswith((b"[", b"{")):
        return None
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        if not text.lstrip().startswith(b"{"):
            return None  # It may be a printed array.
        data = _one_a_line(text, error)
    with parsing("JSON"):
        return _from_list(data) if isinstance(data, list) else _from_object(data, options)


def _one_a_line(text: bytes, whole_error: Exception) -> list[Any]:
    try:
        return [json.loads(line) for line in text.split(b"\n") if line.strip()]
    except (ValueError, RecursionError):
        raise InputError(f"It is not valid JSON ({whole_error}). Save or copy it again.") from whole_error


def _table(rows: Iterable[Iterable[Any]]) -> Table:
    listed = [list(row) for row in rows]
    if any(isinstance(cell, list | dict) for row in listed for cell in row):
        raise InputError("Its JSON is nested more deeply than a table. Save a list of rows, or of records.")
    return Table.of_values(listed)


def _from_list(items: list[Any]) -> Table | Runs:
    if items and all(isinstance(item, dict) for item in items):
        keys = list(dict.fromkeys(key for item in items for key in item))
        return _table([keys, *([item.get(key) for key in keys] for item in items)])
    if all(isinstance(item, list) for item in items):
        return _table(items) if len(set(map(len, items))) <= 1 else Runs(steps_of(items))
    return Runs(steps_of(items))


def _from_object(data: dict[str, Any], options: Options) -> Table | Edges | Runs:
    if isinstance(data.get("nodes"), list) and isinstance(data.get("links", data.get("edges")), list):
        return _node_link(data, options)
    if isinstance(data.get("schema"), dict) and "data" in data:  # orient="table"
        return _from_list(
            [{"" if key == "index" else key: value for key, value in row.items()} for row in data["data"]]
        )
    if "data" in data and data.keys() <= {"columns", "index", "data", "name"}:
        return _split(data)
    if data and all(isinstance(value, dict) for value in data.values()):
        return _nested(data, options)
    if all(not isinstance(value, list | dict) for value in data.values()):  # a series
        return _table([["", "state"], *data.items()])
    if all(isinstance(value, list) and not any(isinstance(item, list) for item in value) for value in data.values()):
        if len(set(map(len, data.values()))) > 1:
            return Runs(steps_of(data))
        return _table([data, *zip(*data.values(), strict=True)])
    return _matrix_among_others(data)


def _split(data: dict[str, Any]) -> Table:
    rows = [row if isinstance(row, list) else [row] for row in data["data"]]
    headings = data.get("columns", [data.get("name") or "state"])
    if "index" not in data:
        return _table([headings, *rows])
    return _table([["", *headings], *([name, *row] for name, row in zip(data["index"], rows, strict=True))])


def _matrix_among_others(data: dict[str, Any]) -> Table:
    """Such as {"states": [...], "matrix": [[...]]}."""
    lists = {key: value for key, value in data.items() if isinstance(value, list) and value}
    matrices = [key for key, value in lists.items() if isinstance(value[0], list)]
    if len(matrices) != 1:
        raise InputError(f"It is not clear which key holds the chain: {some(list(data))}. Save that one by itself.")
    rows = lists[matrices[0]]
    names = [
        value for value in lists.values() if len(value) == len(rows) and all(isinstance(name, str) for name in value)
    ]
    return _split({"columns": names[0], "index": names[0], "data": rows}) if len(names) == 1 else _table(rows)


def _nested(data: dict[str, dict[str, Any]], options: Options) -> Table:
    """pandas puts the columns outside by default, and with orient="index" the rows, as people do by hand."""
    inner = list(dict.fromkeys(key for value in data.values() for key in value))
    if any(len(value) < len(inner) for value in data.values()):  # pandas leaves nothing out.
        links = ((source, *link) for source, value in data.items() for link in value.items())
        return _table([["source", "target", "weight"], *links])
    by_outer: list[list[Any]] = [["", *inner], *([key, *map(value.get, inner)] for key, value in data.items())]
    is_square = set(inner) == set(data)
    are_columns_outside = _has_columns_outside(data, options) if is_square else len(data) < len(inner)
    return _table(zip(*by_outer, strict=True) if are_columns_outside else by_outer)


def _has_columns_outside(data: dict[str, dict[str, Any]], options: Options) -> bool:
    if options.kind is not None or options.transpose:
        return True
    values = np.array([[data[outer][inner] or 0 for inner in data] for outer in data], float)
    # Probabilities sum to 1 and rates to 0, within what two digits allow.
    total, allowed = (0, 0.01 * np.abs(values).max()) if values.min() < 0 else (1, 0.025)
    outer_error, inner_error = (np.abs(values.sum(axis=axis) - total).max() for axis in (1, 0))
    if np.array_equal(values, values.T):
        return True
    if (
        min(outer_error, inner_error) > allowed
        or max(outer_error, inner_error) <= 2 * min(outer_error, inner_error) + 1e-9
    ):
        raise InputError(
            "Its outer keys could be the states that steps go to, as pandas writes them, or come from. "
            "Give --kind matrix for the first, or --transpose for the second."
        )
    return bool(inner_error < outer_error)


def _node_link(data: dict[str, Any], options: Options) -> Edges:
    """Where the nodes have no ids, as in D3, links give their places."""
    nodes = {node.get("id", place): node for place, node in enumerate(data["nodes"])}
    links = [(link["source"], link["target"], link) for link in data["links" if "links" in data else "edges"]]
    has_ids = all("id" in node for node in data["nodes"])
    return graph_edges(nodes, links, bool(data.get("directed")), options, [] if has_ids else ["name"])
