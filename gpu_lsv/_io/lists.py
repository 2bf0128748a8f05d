"""A table as a list of edges, or as trajectories."""

import itertools
import re
from collections import Counter
from typing import Any

import numpy as np
from scipy import sparse

from .._errors import InputError, warn
from .._input.build import from_two_mode
from .._input.objects import Chain
from .numbers import is_number, is_value, parse
from .options import Options
from .table import Row, Table, skip_titles

_ROLES = (
    re.compile(r"(source|src|from|origin|tail|start|pre|sender)(node|state|id)?|(node|id|state|vertex)(1|a)"),
    re.compile(r"(target|dst|dest|destination|to|head|end|post|receiver)(node|state|id)?|(node|id|state|vertex)(2|b)"),
    re.compile(r"weights?|counts?|value|prob|probability|rate|flow"),
)
_STATE_WORDS = ("state", "states", "trajectory", "traj", "dtraj", "label", "cluster", "microstate")


def _roles(cells: list[str]) -> list[int | None]:
    """The columns that a header calls source, target and weight."""
    words = [re.sub(r"[\W_]", "", cell.lower()) for cell in cells[:20]]
    return [next((j for j, word in enumerate(words) if role.fullmatch(word)), None) for role in _ROLES]


def edge_header(table: Table) -> int | None:
    """The place of a row that names a source and a target column, unless those are states of a matrix."""
    for i, (_, cells) in enumerate(table.rows[:20]):
        source, target, _ = _roles(cells)
        below = table.rows[i + 1 : i + 21]
        if source is not None and target is not None and below and len(below[0].cells) <= len(cells) + 1:
            is_sentence = table.delimiter == " " and len(cells) != len(below[0].cells)
            if not is_sentence and not {cells[source], cells[target]} <= {row.cells[0] for row in below}:
                return i
    return None


def state_column(table: Table) -> tuple[int, int] | None:
    """The row and column of a heading such as "state", if it stands over values that recur."""
    for i, (_, cells) in enumerate(table.rows[:5]):
        named = [j for j, cell in enumerate(cells) if cell.lower() in _STATE_WORDS]
        if len(named) == 1:
            below = ["".join(row.cells[named[0] : named[0] + 1]) for row in table.rows[i + 1 :]]
            return (i, named[0]) if len(set(below)) < len(below) and cells[named[0]] not in below else None
    return None


def usual_width(table: Table) -> int:
    return Counter(len(row.cells) for row in table.rows[::-1][:1000]).most_common(1)[0][0]


def read_edges(table: Table, options: Options) -> Chain:
    """The summed weights of the edges, as a sparse matrix."""
    rows, width = table.rows, usual_width(table)
    header = None if options.header is False else edge_header(table)
    columns: list[Any] = [0, 1, 2 if width > 2 else None]
    if header is not None:
        names = rows[header].cells
        columns = _roles(names)
        others = [j for j, name in enumerate(names) if name and j not in columns]
        if columns[2] is None:
            numeric = [j for j in others if is_number("".join(rows[header + 1].cells[j : j + 1]))]
            if len(numeric) > 1:
                raise InputError(
                    f"Line {rows[header].line}: several columns could be the weight. Name one of them 'weight'."
                )
            columns[2] = numeric[0] if numeric else None
        start = header + 1
        # R leaves the column of row numbers without a heading.
        columns = [None if j is None else j + (width == len(names) + 1) for j in columns]
    elif width in (2, 3):
        start = _first_edge(rows, width, options.header)
    else:
        raise InputError(
            f"An edge list has two or three columns, source, target and weight; line {rows[-1].line} has {width}. "
            "Add a header with those names, or give --delimiter."
        )
    stop = len(rows)
    while stop > start + 1 and _is_footnote(rows[stop - 1].cells, width):
        stop -= 1
    rows = skip_titles(rows, start, stop)
    used = [j for j in columns if j is not None]
    for line, cells in rows:
        if len(cells) <= max(used) or (header is None and len(cells) != width) or not all(cells[j] for j in used):
            raise InputError(
                f"Line {line} is not an edge like the others: {' '.join(cells)[:60]!r}. Each needs a source, "
                f"a target{' and a weight' * (len(used) > 2)} and nothing else; quote a name that holds the separator."
            )
    if not rows:
        raise InputError("There are no edges below the header.")
    weights = np.ones(len(rows))
    if columns[2] is not None:
        cells = [row.cells[columns[2]] for row in rows]
        weights = parse(cells, lambda i: f"line {rows[i].line}", options.decimal, table.delimiter)
        if (bad := ~(np.isfinite(weights) & (weights >= 0))).any():
            raise InputError(
                f"Line {rows[bad.argmax()].line}: the weight {cells[bad.argmax()]} must be finite and at least 0."
            )
    ends = _canonical([row.cells[j] for row in rows for j in columns[:2]])
    if options.kind == "two-mode":
        sources, targets = _ordered(ends[::2]), _ordered(ends[1::2])
    else:
        sources = targets = _ordered(ends)
    index = tuple(
        np.fromiter(map(names.__getitem__, ids), np.int32, len(ids))
        for names, ids in ((sources, ends[::2]), (targets, ends[1::2]))
    )
    matrix = sparse.csr_array((weights, index), shape=(len(sources), len(targets)))
    if options.kind == "two-mode":
        return from_two_mode(matrix, rows=list(sources), columns=list(targets))
    if options.undirected:
        matrix = matrix + matrix.T - sparse.diags_array(matrix.diagonal())
    return Chain(matrix, tuple(sources))


def _is_footnote(cells: list[str], width: int) -> bool:
    if len(cells) == 1:
        return " " in cells[0] and not re.search(r"\d$", cells[0])
    return len(cells) > width and sum(map(is_number, cells)) < 2 and not is_number(cells[-1])


def _first_edge(rows: list[Row], width: int, header: bool | None) -> int:
    """Where the edges begin, after titles and a header of unknown words."""
    fitting = [i for i, row in enumerate(rows[:1000]) if len(row.cells) == width]
    if not fitting:
        return 0
    start = fitting[0]
    if header is not None:
        return start + header
    if width == 3:
        return next((i for i in fitting[:5] if is_value(rows[i].cells[2])), start)
    for _ in range(2):  # A title of two words, and then a header.
        first, rest = rows[start].cells, rows[start + 1 :]
        if not rest or all(map(is_number, first)) or any(cell in first for row in rest for cell in row.cells):
            break
        if not all(is_number(cell) for cell in rest[-1].cells):
            if len(rest) > len({cell for row in rest for cell in row.cells}) - 1 and start == fitting[0]:
                warn(f"Line {rows[start].line} was taken for a header. If it is an edge, give --no-header.")
                return start + 1
            break
        start += 1
    return start


def _canonical(ids: list[str]) -> list[str]:
    """Whole numbers that were saved as floats, such as 1.0 or 1.000e+00, become 1."""
    distinct = set(ids)
    if all(map(str.isdigit, distinct)) or not all(
        re.fullmatch(r"-?\d{1,15}([.,]0+|[.,]\d+[eE]\+[01]\d)?", each) for each in distinct
    ):
        return ids
    values = {each: float(each.replace(",", ".")) for each in distinct}
    return [str(int(values[each])) for each in ids] if all(map(float.is_integer, values.values())) else ids


def _ordered(ids: list[str]) -> dict[str, int]:
    """Number the ids: by value if all are whole numbers, else as they first appear."""
    names = list(dict.fromkeys(ids))
    if all(re.fullmatch(r"-?[0-9]{1,30}", name) for name in names):
        names.sort(key=int)
    return {name: i for i, name in enumerate(names)}


def read_trajectories(table: Table, options: Options) -> list[Any]:
    """A tall table has a trajectory in each column, and a wide one in each row."""
    rows = table.rows
    width = usual_width(table)
    if options.header is not False and (found := state_column(table)):
        start, column = found
        if width > 1:
            warn(f"Only the column {rows[start].cells[column]!r} was read, as one trajectory.")
        rows = skip_titles(rows, start + 1, len(rows))
        runs = [["".join(row.cells[column : column + 1]) for row in rows]]
    elif len(rows) > max(width, 1):
        start = next(i for i, row in enumerate(rows) if len(row.cells) >= width)
        if options.header is not None:
            start += options.header
        while options.header is None and start < 5 and _is_heading(rows[start:]):
            start += 1
        rows = skip_titles(rows, start, len(rows))
        # Shorter trajectories end early, so rows may narrow but never widen.
        for above, row in itertools.pairwise(rows):
            if len(row.cells) > len(above.cells):
                raise InputError(
                    f"Line {row.line} has more cells than the line above. Fill the gap, or see --delimiter."
                )
        count = max((len(row.cells) for row in rows), default=0)
        runs = [["".join(row.cells[j : j + 1]) for row in rows] for j in range(count)]
        if count > 1 and len(set(runs[0])) == len(rows):
            warn("The first column never repeats a value, so it was taken for the time and left out.")
            runs = runs[1:]
    else:
        runs = [row.cells for row in rows]
    runs = [run[: max((i for i, cell in enumerate(run) if cell), default=-1) + 1] for run in runs]
    ids = _canonical([cell for run in runs for cell in run])
    for each in dict.fromkeys(ids):
        if not each or each.lower() in ("nan", "na") or re.fullmatch(r"-?\d*[.,]\d+([eE].*)?", each):
            line = next((row.line for row in rows if each in row.cells), rows[-1].line)
            raise InputError(
                f"Line {line}: {each!r} is not a state. A trajectory has a whole number or a name at every step; "
                "discretise it first. If this is not a trajectory, give --kind."
            )
    states = np.array(ids, dtype=int if all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", each) for each in set(ids)) else str)
    return list(np.split(states, np.cumsum([len(run) for run in runs])[:-1]))


def _is_heading(rows: list[Row]) -> bool:
    """Whether the first row is a word that does not recur."""
    name = rows[0].cells[-1]
    if len(rows) < 3 or is_number(name) or any(name in row.cells for row in rows[1:]):
        return False
    if name.lower() in _STATE_WORDS or is_number(rows[-1].cells[-1]):
        return True
    # Among named states it could be one that is left for good, so it is kept.
    warn(f"Line {rows[0].line}: {name!r} never recurs, and was read as a state. If it is a header, give --header.")
    return False
