"""A list of edges as a sparse matrix of summed weights."""

import math
import re
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._arrays import Host
from ..._chains.sparse_algebra import without_loops
from ..._errors import InputError, warn
from ..._input.trajectories import missing_names
from ..content import Edges
from ..options import Options
from ..table import PLAIN, Table
from .checks import check_ends, check_names
from .columns import Column
from .hints import hinted_role
from .listing import Listing
from .names import GAPS, Names, Order, as_they_appear, is_gap, names_of
from .roles import Roles

_INTEGER = re.compile(r"-?[0-9]{1,30}")


def edges_of(listing: Listing, roles: Roles, options: Options) -> Edges:
    source, target, weight = roles.given["source"], roles.given["target"], roles["weight"]
    body = listing.body
    _check_rows(listing, [column for column in (source, target, weight) if column], options)
    check_names(listing, [source, target], options)
    check_ends(roles, options)
    weights = (
        np.ones(len(body)) if weight is None else weights_of(weight, options, may_be_negative=options.kind == "rates")
    )
    if options.kind == "two-mode":
        sources, targets = _ordered(source.names), _ordered(target.names)
    else:
        names = _ordered(_names_of_ends(source, target))
        sources, targets = names._replace(codes=names.codes[::2]), names._replace(codes=names.codes[1::2])
    kept = _without_gaps(source, sources, targets, options)
    shape = len(sources.texts), len(targets.texts)
    matrix = sparse.csr_array((weights[kept], (sources.codes[kept], targets.codes[kept])), shape=shape)
    both_ways = _undirected_rows(roles)
    is_undirected = bool(both_ways.all())
    if both_ways.any() and not (is_undirected or options.undirected or options.kind == "two-mode"):
        back = (weights * both_ways)[kept], (targets.codes[kept], sources.codes[kept])
        matrix = matrix + without_loops(sparse.csr_array(back, shape=shape))
    remarks = roles.remarks("source", "target", "weight")
    edges = Edges(matrix, sources.texts, targets.texts, len(weights[kept]), is_undirected, remarks)
    return edges if options.missing is None else _without_names(edges, missing_names(options.missing) | {""})


def _undirected_rows(roles: Roles) -> Host:
    """Gephi says in a column whether each edge has a direction."""
    words = roles.given["source"].body.words
    marks = words.known(["Undirected", "undirected", "UNDIRECTED"])
    return np.logical_or.reduce(
        [np.isin(each.codes, marks) for each in roles.free] if marks and roles.free else [[False]]
    )


def _names_of_ends(source: Column, target: Column) -> Names:
    """Row by row, so that names are met in the order of the file."""
    body = source.body
    codes = np.column_stack([body.codes[:, source.place], body.codes[:, target.place]]).ravel()
    if codes.min() > PLAIN:
        return names_of(body.words, codes, np.broadcast_to(0.0, codes.shape))
    values = np.column_stack([body.values[:, source.place], body.values[:, target.place]]).ravel()
    return names_of(body.words, codes, values)


def _check_rows(listing: Listing, used: list[Column], options: Options) -> None:
    body = listing.body
    is_bad = body.lengths > len(listing.columns)
    if (listing.has_headings and body.delimiter != " ") or options.columns:
        is_bad[:] = False
    for column in used if options.missing is None else used[2:]:
        is_bad |= body.codes[:, column.place] == 0
    if is_bad.any():
        row = int(is_bad.argmax())
        needs = "a source, a target and a weight" if len(used) > 2 else "a source and a target"
        raise InputError(
            f"Line {body.lines[row]} is not an edge like the others: {' '.join(body.cells(row, 20))[:60]!r}. "
            f"Each needs {needs}, and no further cells; quote a name that holds the separator. "
            "To skip rows with a blank end, give --missing NA."
        )


def weights_of(column: Column, options: Options, *, may_be_negative: bool = False) -> Host:
    if (is_blank := column.body.codes[:, column.place] == 0).any():
        raise InputError(
            f"Line {column.first_line(is_blank)} has no weight in {column}. Fill it in, or give --weight none."
        )
    weights = column.body.numbers(slice(column.place, column.place + 1), options.decimal)[:, 0]
    is_bad = ~np.isfinite(weights)
    if not may_be_negative:
        is_bad |= weights < 0
    if is_bad.any():
        cell = column.body.cell(int(is_bad.argmax()), column.place)
        raise InputError(
            f"Line {column.first_line(is_bad)}: the weight {cell} must be finite and at least 0. Correct it; "
            "negative ones are usually set to 0, or lose their signs."
        )
    return weights


def _ordered(names: Names) -> Names:
    """By value if all are whole numbers, else as they first appear."""
    if names.order is Order.OF_VALUE:
        return names
    if all(_INTEGER.fullmatch(text) or is_gap(text) for text in names.texts):
        keys = [int(text) if text[-1:].isdigit() else math.inf for text in names.texts]
        order = np.array(sorted(range(len(keys)), key=keys.__getitem__))
        codes = np.argsort(order).astype(np.int32)[names.codes]
    elif names.order is Order.OF_APPEARANCE:
        return names
    else:
        order, codes = as_they_appear(names.codes, len(names.texts))
    return Names([names.texts[j] for j in order.tolist()], codes)


def _without_gaps(column: Column, sources: Names, targets: Names, options: Options) -> Host | slice:
    """The rows to keep. Among words, NA may be a name; among numbers it is not."""
    if options.missing is not None:
        missing = missing_names(options.missing) | {""}
        return ~(sources.where(missing.__contains__) | targets.where(missing.__contains__))
    for names in (sources, targets) if sources.texts is not targets.texts else (sources,):
        gaps = [] if names.order is Order.OF_VALUE else sorted(GAPS.intersection(names.texts))
        for gap in gaps[:1]:
            line = column.first_line(sources.where(gap.__eq__) | targets.where(gap.__eq__))
            if column.is_numeric:
                raise InputError(f"Line {line} has {gap} for a state. To leave such edges out, give --missing {gap}.")
            warn(f"Line {line}: {gap!r} was read as a name. If it stands for a missing state, give --missing {gap}.")
    return slice(None)


def _without_names(edges: Edges, dropped: set[str]) -> Edges:
    rows, columns = (
        [j for j, name in enumerate(names) if name not in dropped] for names in (edges.sources, edges.targets)
    )
    sources, targets = [edges.sources[j] for j in rows], [edges.targets[j] for j in columns]
    return edges._replace(weights=edges.weights[rows][:, columns], sources=sources, targets=targets)


def with_default_weights(table: Table) -> Table:
    """Under the comment "source target weight", as in Infomap's link lists, a weight that is left out is 1."""
    if table.comment is None or table.delimiter != " " or table.lengths.max() != 3 or table.lengths.min() != 2:
        return table
    if list(map(hinted_role, table.comment.cells)) != ["source", "target", "weight"]:
        return table
    codes, values, is_short = table.codes.copy(), table.values.copy(), table.lengths == 2
    codes[is_short, 2], values[is_short, 2] = PLAIN, 1
    return replace(table, codes=codes, values=values, lengths=np.full(len(table), 3))
