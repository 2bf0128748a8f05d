"""Graph formats. networkx parses all but Pajek's."""

import io
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..._arrays import Host
from ..._errors import InputError, optional, some
from ..._input.objects import distinct
from ..._threads import ignoring_warnings
from ..content import Edges
from ..options import Options
from ..source import parsing
from ..table import as_cell
from .pajek import read_pajek

_WEIGHT_NAMES = ("weight", "weights", "value", "count")
# Numbers that describe an edge, and are no weights.
_OTHER_NAMES = ("id", "key", "source", "target", "index")

Link = tuple[Hashable, Hashable, Mapping[str, Any]]


def read_graph(text: bytes, options: Options) -> Edges | None:
    """None for text of any other format."""
    start = re.sub(rb"(?m)^\s*[%#].*", b"", text[:5000]).lstrip().lower()
    if re.match(rb"\*(vertices|network|nodes|arcs|edges|links|bipartite|multi|intra|states)", start):
        return read_pajek(text.decode(), options)
    if re.match(rb'(\w+\s+("[^"]*"|[\d.]+)\s+){0,5}graph\s*\[', start):
        return _gml(text.decode(), options)
    if start.startswith(b"<") and re.search(rb"<(graphml|gexf)\b", start):
        return _xml(text, b"<gexf" in start, options)
    return None


def refuse_entities(xml: bytes) -> None:
    if b"<!ENTITY" in xml.replace(b"\x00", b""):
        raise InputError("Its XML declares entities, which are never expanded. Save it again from its program.")


def _xml(text: bytes, is_gexf: bool, options: Options) -> Edges:
    refuse_entities(text)
    networkx = optional("networkx", "graphs")
    # The text is UTF-8 by now, whatever it declares.
    file = io.BytesIO(re.sub(rb"^\s*<\?xml[^>]*>", b"", text))
    with parsing("GEXF" if is_gexf else "GraphML"), ignoring_warnings(module="networkx"):
        graph = networkx.read_gexf(file) if is_gexf else networkx.read_graphml(file, force_multigraph=True)
    return _edges_of(graph, options, "label" if is_gexf else "name")


def _gml(text: str, options: Options) -> Edges:
    networkx = optional("networkx", "graphs")
    if not re.search(r"\bmultigraph\s", text):  # Other programs repeat edges without saying so.
        text = re.sub(r"(?m)^(\s*graph\s*\[)", r"\1 multigraph 1", text, count=1)
    with parsing("GML"):
        graph = networkx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label=None)
    return _edges_of(graph, options, "label", "name")


def _edges_of(graph: Any, options: Options, *name_keys: str) -> Edges:
    default = graph.graph.get("edge_default", {})
    links = [(source, target, default | data) for source, target, data in graph.edges(data=True)]
    return graph_edges(dict(graph.nodes(data=True)), links, graph.is_directed(), options, name_keys)


def graph_edges(
    nodes: Mapping[Hashable, Any], links: Sequence[Link], is_directed: bool, options: Options, name_keys: Sequence[str]
) -> Edges:
    """`nodes` has each id's attributes. The first of `name_keys` that tells all the nodes apart gives their names."""
    if not links:
        raise InputError("The graph has no edges. A chain needs at least one transition.")
    spellings = [[as_cell(attributes.get(key)) for attributes in nodes.values()] for key in name_keys]
    names = next((each for each in spellings if all(each) and len(set(each)) == len(each)), list(map(as_cell, nodes)))
    distinct(names, "nodes")
    place = {node: number for number, node in enumerate(nodes)}
    try:
        ends = [place[link[0]] for link in links], [place[link[1]] for link in links]
    except (KeyError, TypeError) as error:
        raise InputError(f"An edge ends at {error}, which is not among the nodes. Add it to them.") from error
    weights, remark = _weights(links, options)
    matrix = sparse.csr_array((weights, ends), shape=(len(names),) * 2)
    return Edges(matrix, names, names, len(links), not is_directed, (remark,))


def _weights(links: Sequence[Link], options: Options) -> tuple[Host, str]:
    """An edge without the attribute has weight 1, as in networkx."""
    key = None if options.is_unweighted else _weight_key(links, options)
    if key is None:
        return np.ones(len(links)), "no weights"
    try:
        weights = np.array([float(link[2].get(key, 1)) for link in links])
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"Each edge's {key!r} must be a number ({error}). Correct it, or give --weight none."
        ) from error
    if (bad := ~(np.isfinite(weights) & (weights >= 0))).any():
        source, target, _ = links[int(bad.argmax())]
        raise InputError(
            f"The edge from {source} to {target} has the weight {weights[bad][0]}. It must be finite and at least 0."
        )
    return weights, f"weight {key!r}"


def _weight_key(links: Sequence[Link], options: Options) -> str | None:
    keys = list(dict.fromkeys(key for link in links for key in link[2]))
    if options.weight is not None:
        if options.weight not in keys:
            raise InputError(
                f"No edge has the attribute {options.weight!r}. For --weight there are: {some(keys)}, none."
            )
        return str(options.weight)
    if named := [key for name in _WEIGHT_NAMES for key in keys if key.lower() == name]:
        return named[0]
    numeric = [key for key in keys if key not in _OTHER_NAMES and type(links[0][2].get(key)) in (int, float)]
    if numeric:
        raise InputError(
            f"Its edges have numbers that could be weights: {some(numeric)}. Give one as --weight, or --weight none."
        )
    return None
