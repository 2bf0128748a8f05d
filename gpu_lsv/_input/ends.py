"""Whether a frame or an array lists edges or is a two-mode matrix, and which columns hold the edges' ends."""

import itertools
import numbers
from collections.abc import Collection, Hashable
from typing import Any

import numpy as np

from .._arrays import Host
from .._errors import warn

_HEADINGS_OF_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"), ("node1", "node2"), ("u", "v"), ("i", "j"))
_HEADINGS_OF_AN_INDEX = ("index", "unnamed: 0", "level_0")
# Edges seldom repeat, whereas two columns of counts have the same pairs again and again.
_DISTINCT_PAIRS = 0.9
# At least this share of the nodes are both a source and a target.
_SHARED_NODES = 0.2


def columns_of_ends(frame: Any, weight: Hashable | None) -> list[int] | None:
    """The places of the two, or None for a matrix. What rests on numbers alone brings a warning."""
    headings = [str(name).lower() for name in frame.columns]
    is_named_square = len(frame) == len(headings) and set(map(str, frame.columns)) == set(map(str, frame.index))
    if len(headings) < 2 or is_named_square:
        return None
    has_names = any(not is_numeric(frame.iloc[:, j]) for j, kind in enumerate(frame.dtypes) if kind.kind == "O")
    for pair in _HEADINGS_OF_ENDS:
        if set(pair) <= set(headings):
            places = [headings.index(heading) for heading in pair]
            # Numbers in named rows may be counts of the words "from" and "to".
            return places if has_names or frame.index.dtype.kind == "i" else _if_like_edges(frame, places)
    is_free = [name not in _HEADINGS_OF_AN_INDEX and name != str(weight).lower() for name in headings]
    free = np.flatnonzero(is_free).tolist()
    if len(free) < 2:
        return None
    return _among_names(frame, free) if has_names else _among_numbers(frame, free, weight)


def _among_names(frame: Any, free: list[int]) -> list[int] | None:
    """A first column of names beside numbers alone names the rows of a matrix."""
    if all(frame.dtypes.iloc[place].kind != "O" for place in free[1:]):
        return None
    places = _most_shared(frame, free)
    if places != free[:2]:
        warn(f"The edges were taken to join {_named(frame, places)}. Head the right two 'source' and 'target'.")
    return places


def _among_numbers(frame: Any, free: list[int], weight: Hashable | None) -> list[int] | None:
    has_weights = weight in list(frame.columns[2:])
    if len(free) > 3 and not has_weights:
        return None
    if list(frame.columns) in ([0, 1], [0, 1, 2]) and frame.index.dtype.kind == "i":
        if not has_node_numbers(frame.to_numpy()):
            return None
        warn_of_edges(len(frame), "the first two columns")
        return [0, 1]
    is_plain = has_weights and len(free) == 2 and frame.index.dtype.kind == "i"
    if is_plain and has_node_numbers(ends := frame.iloc[:, free].to_numpy()) and is_like_edges(ends):
        return free
    return _if_like_edges(frame, _most_shared(frame, free) if has_weights else free[:2])


def _if_like_edges(frame: Any, places: list[int]) -> list[int] | None:
    """Either reading is a guess. Named rows are those of a matrix, unless the cells say otherwise."""
    ends = frame.iloc[:, places].to_numpy()
    if not has_node_numbers(ends):
        return None
    if is_like_edges(ends):
        warn_of_edges(len(frame), _named(frame, places))
        return places
    if frame.index.dtype.kind == "i":
        warn(
            "This frame was read as a two-mode matrix. To say so, pass gpu_lsv.from_two_mode(frame). If it lists "
            "edges, head their ends 'source' and 'target'."
        )
    return None


def _most_shared(frame: Any, free: list[int]) -> list[int]:
    """The first two neighbouring columns that have the most values in common."""
    return list(max(itertools.pairwise(free), key=lambda pair: _overlap(*(frame.iloc[:, place] for place in pair))))


def _overlap(first: Any, second: Any) -> float:
    sources, targets = set(map(str, first.tolist())), set(map(str, second.tolist()))
    return len(sources & targets) / max(len(sources | targets), 1)


def _named(frame: Any, places: list[int]) -> str:
    return " and ".join(repr(frame.columns[place]) for place in places)


def warn_of_edges(count: int, ends: str) -> None:
    warn(
        f"These {count:,} rows were read as edges between {ends}. To say so, head those 'source' and 'target' in a "
        "frame with a plain index. If they are a two-mode matrix, pass gpu_lsv.from_two_mode(matrix)."
    )


def is_like_edges(ends: Host) -> bool:
    """For node numbers (m, 2)."""
    ends = ends.astype(np.int64)
    is_shared = len(np.intersect1d(*ends.T)) >= _SHARED_NODES * len(np.unique(ends))
    return is_shared and len(np.unique(ends, axis=0)) >= _DISTINCT_PAIRS * len(ends)


def has_node_numbers(array: Host) -> bool:
    """In the first two columns of an array that is longer than wide. Zeros and ones alone are a matrix's."""
    ends = array[:, :2]
    if len(array) <= array.shape[1] or not (ends.dtype.kind in "iuf" or is_numeric(ends.ravel())):
        return False
    ends = np.asarray(ends, float)
    return bool(np.all(np.isfinite(ends) & (ends == np.round(ends))) and ends.min() >= 0 and ends.max() > 1)


def is_numeric(values: Collection[Any]) -> bool:
    kinds = set(map(type, values)) - {type(None)}
    return bool(kinds) and all(issubclass(kind, numbers.Real) and kind is not bool for kind in kinds)
