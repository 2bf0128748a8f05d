"""Pajek's networks, and the dialect of them that Infomap reads."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._arrays import Host
from ..._errors import InputError
from ..content import Edges
from ..options import Options
from .arrays import check_declared_size, is_mostly_unused

_VERTEX = re.compile(r"""(\S+)(?:\s+(?:"((?:[^"\\]|\\.)*)"|'([^']*)'(?!\S)|(\S+)))?""")
_UNDIRECTED = ("edges", "edgeslist", "bipartite")
_LINKS = ("arcs", "arcslist", "links", "matrix", *_UNDIRECTED)
# In a project file, these follow the network.
_OTHER_DATA = ("partition", "vector", "permutation", "cluster", "hierarchy")


class _Section(NamedTuple):
    word: str  # after the star, in small letters
    numbers: list[int]  # after the word
    title: str
    lines: list[tuple[int, str]]  # each with its number


class _Link(NamedTuple):
    line: int
    source: str
    target: str
    weight: str = "1"


def read_pajek(text: str, options: Options) -> Edges:
    sections = _sections(text)
    vertices = next((each for each in sections if each.word in ("vertices", "nodes")), _Section("", [], "", []))
    count, first_mode = [*vertices.numbers, 0, 0][:2]
    check_declared_size(count, count)
    links, both_ways = _all_links([each for each in sections if each is not vertices], first_mode)
    labels = dict(map(_vertex, vertices.lines))
    ends = np.array([(_number(link.source, link.line), _number(link.target, link.line)) for link in links])
    numbers = _all_vertices(count, labels, ends, links)
    names, places = _names(numbers.tolist(), labels), np.searchsorted(numbers, ends)
    weights = np.ones(len(links)) if options.is_unweighted else _weights(links, options)
    remark = "no weights" if np.all(weights == 1) else "weight 'weight'"

    bipartite = (each.numbers[0] for each in sections if each.word == "bipartite" and each.numbers)
    modes = _modes(numbers, ends, next(bipartite, first_mode + 1 if first_mode else 0))
    is_undirected = modes is not None or bool(both_ways.all())
    if not is_undirected:
        back = both_ways & (places[:, 0] != places[:, 1])
        places, weights = np.concatenate([places, places[back, ::-1]]), np.concatenate([weights, weights[back]])
    matrix = sparse.csr_array((weights, tuple(places.T)), shape=(len(names),) * 2)
    return Edges(matrix, names, names, len(links), is_undirected, (remark,), modes)


def _all_links(sections: list[_Section], first_mode: int) -> tuple[list[_Link], Host]:
    """With whether each goes both ways."""
    by_section = [list(_links(section, first_mode)) for section in sections]
    if not any(by_section):
        raise InputError("The graph has no edges. A chain needs at least one transition.")
    both_ways = [section.word in _UNDIRECTED or "undirected" in section.title for section in sections]
    return [link for links in by_section for link in links], np.repeat(both_ways, list(map(len, by_section)))


def _sections(text: str) -> list[_Section]:
    """Those of the network."""
    sections: list[_Section] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith("*"):
            word, *rest = line[1:].lower().split() or [""]
            numbers = [int(each) for each in rest[:2] if each.isdecimal() and len(each) < 19]
            sections.append(_Section(word, numbers, line.lower(), []))
        elif line and not line.startswith(("%", "#")) and sections:
            sections[-1].lines.append((number, line))
    words = [each.word for each in sections]
    stop = next((place for place, word in enumerate(words) if word in _OTHER_DATA), len(words))
    if words.count("network") > 1 or words[:stop].count("vertices") > 1:
        raise InputError("It is a Pajek project of several networks. Save one of them as a .net file.")
    return [each for each in sections[:stop] if each.word != "network"]


def _links(section: _Section, first_mode: int) -> Iterator[_Link]:
    if section.word not in _LINKS:
        raise InputError(
            f"The section *{section.word[:20].title()} of Pajek or Infomap is not read. Save the network with *Arcs or "
            "*Edges, and with a vertex for each state node or each node of a layer."
        )
    for row, (line, text) in enumerate(section.lines, 1):
        cells = text.split()
        if section.word == "matrix":  # With two modes, its columns are the second.
            columns = enumerate(cells, first_mode + 1)
            yield from (_Link(line, str(row), str(column), cell) for column, cell in columns if cell != "0")
        elif section.word.endswith("list"):
            yield from (_Link(line, cells[0], target) for target in cells[1:])
        elif len(cells) < 2:
            raise InputError(f"Line {line} does not link two vertices: {text[:40]!r}. Correct it.")
        else:  # Words such as "c Blue" say how to draw it.
            yield _Link(line, *cells[: 3 if len(cells) > 2 and not cells[2].isalpha() else 2])


def _number(cell: str, line: int) -> int:
    if not (cell.isdecimal() and len(cell) < 19):
        raise InputError(f"Line {line}: {cell[:40]!r} is not the number of a vertex. Correct it.")
    return int(cell)


def _vertex(numbered_line: tuple[int, str]) -> tuple[int, str]:
    line, text = numbered_line
    found = _VERTEX.match(text)
    assert found is not None
    label = next(filter(None, found.groups()[1:]), "")
    return _number(found[1], line), label.replace('\\"', '"')


def _all_vertices(count: int, labels: dict[int, str], ends: Host, links: list[_Link]) -> Host:
    """Their numbers in ascending order. Pajek counts from 1, and Infomap allows any numbers."""
    listed = np.array(sorted(labels), int)
    used = np.union1d(listed, ends)
    if not count:
        return used
    first = 0 if used[0] == 0 else 1
    is_declared = np.isin(ends, listed) if len(listed) >= count else np.isin(ends, listed) | (ends < count + first)
    if not is_declared.all():
        line = links[int(is_declared.all(axis=1).argmin())].line
        raise InputError(f"Line {line} links a vertex that is not among the {count:,} that it declares. Correct it.")
    if len(listed) >= count or is_mostly_unused(count, len(used)):
        return used
    return np.union1d(used, np.arange(first, count + first))


def _weights(links: list[_Link], options: Options) -> Host:
    if options.weight not in (None, "weight"):
        raise InputError(f"No edge has the attribute {options.weight!r}. For --weight there are: weight, none.")
    weights = np.empty(len(links))
    for place, link in enumerate(links):
        try:
            weights[place] = float(link.weight)
        except ValueError:
            weights[place] = np.nan
    if (is_bad := ~(np.isfinite(weights) & (weights >= 0))).any():
        link = links[int(is_bad.argmax())]
        raise InputError(
            f"Line {link.line}: the weight {link.weight[:40]!r} must be a plain number, finite and at least 0. "
            "Correct it, or give --weight none."
        )
    return weights


def _names(numbers: list[int], labels: dict[int, str]) -> list[str]:
    """The labels, if they tell all the vertices apart."""
    names = [labels.get(number, "") for number in numbers]
    return names if all(names) and len(set(names)) == len(names) else list(map(str, numbers))


def _modes(numbers: Host, ends: Host, second_mode: int) -> tuple[int, int] | None:
    """`second_mode` is its first number. None if some edge stays within a mode, as all do where there is one."""
    first_count = int(np.searchsorted(numbers, second_mode))
    is_second = ends >= second_mode
    return (first_count, len(numbers) - first_count) if np.all(is_second[:, 0] != is_second[:, 1]) else None
