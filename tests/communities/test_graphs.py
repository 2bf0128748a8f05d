"""What `communities` takes as a graph, and how it reads the weights."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpu_lsv
from gpu_lsv import ChainWarning, InputError, communities

GROUPS = [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9, 10, 11]]


def complete(attribute="weight"):
    """Only the weights show its groups."""
    graph = nx.complete_graph(12)
    nx.set_edge_attributes(graph, {(u, v): 9 if u // 4 == v // 4 else 1 for u, v in graph.edges}, attribute)
    return graph


WITH_ATTRIBUTES = {
    "networkx": lambda graph: graph,
    "igraph": igraph.Graph.from_networkx,
    "frame": nx.to_pandas_edgelist,
    "frame in another order": lambda graph: nx.to_pandas_edgelist(graph, "From", "To").iloc[::-1, ::-1],
    "frame of u and v": lambda graph: nx.to_pandas_edgelist(graph, "u", "v").assign(kind="call"),
    "view": lambda graph: graph.edges(data=True),
}
EDGES = WITH_ATTRIBUTES | {
    "triples": lambda graph: list(graph.edges(data="weight")),
    "set": lambda graph: set(graph.edges(data="weight")),
    "iterator": lambda graph: iter(graph.edges(data="weight")),
    "own headings": lambda graph: nx.to_pandas_edgelist(graph, "a", "b"),
    "multigraph": lambda graph: nx.MultiGraph([(u, v) for u, v, w in graph.edges(data="weight") for _ in range(w)]),
}
MATRICES = {"dense": nx.to_numpy_array, "sparse": nx.to_scipy_sparse_array, "chain": gpu_lsv.from_counts}


@pytest.mark.parametrize("form", EDGES | MATRICES)
def test_weights_and_loops_count_as_in_networkx_and_igraph(form):
    graph = complete()
    graph.add_weighted_edges_from([(0, 0, 5), (5, 5, 2)])
    result = communities((EDGES | MATRICES)[form](graph))
    assert result.members == GROUPS
    assert result.modularity == pytest.approx(nx.community.modularity(graph, GROUPS))
    assert result.modularity == pytest.approx(igraph.Graph.from_networkx(graph).modularity(result.labels, "weight"))


@pytest.mark.parametrize("form", [lambda graph: graph, nx.to_numpy_array, nx.to_pandas_edgelist])
def test_a_directed_graph_has_the_modularity_of_its_arcs_as_edges(form):
    graph = nx.planted_partition_graph(3, 8, 0.6, 0.05, seed=0, directed=True)
    graph.add_edges_from([(0, 0), (9, 9)])
    result = communities(form(graph))
    assert result.modularity == pytest.approx(
        igraph.Graph.from_networkx(graph).modularity(result.labels, directed=False)
    )


@pytest.mark.parametrize("form", WITH_ATTRIBUTES)
def test_weights_under_another_name(form):
    given = WITH_ATTRIBUTES[form](complete("calls"))
    assert communities(given, weight="calls").members == GROUPS
    assert communities(given, weight=None).n_clusters == 1
    with pytest.warns(ChainWarning, match="weight='calls'"):
        assert communities(given).n_clusters == 1
    with pytest.raises(InputError, match=r"'cals'.*'calls'"):
        communities(given, weight="cals")


@pytest.mark.parametrize("form", WITH_ATTRIBUTES | MATRICES)
def test_none_ignores_the_weights(form):
    graph = nx.karate_club_graph()
    result = communities((WITH_ATTRIBUTES | MATRICES)[form](graph), weight=None)
    assert result.modularity == pytest.approx(nx.community.modularity(graph, result.members, weight=None))


@pytest.mark.parametrize("form", ["networkx", "igraph"])
def test_an_edge_without_a_weight_counts_as_one(form):
    graph = complete()
    del graph.edges[0, 11]["weight"]
    assert communities(EDGES[form](graph)).modularity == pytest.approx(nx.community.modularity(complete(), GROUPS))


@pytest.mark.parametrize(
    "form",
    [list, np.array, pd.DataFrame, lambda edges: [list(edge) for edge in edges], lambda edges: np.array(edges, object)],
)
def test_edges_between_names(form):
    edges = [(a, b) for a, b in ("xy", "yz", "zx", "za", "ab", "bc", "ca")]
    assert communities(form(edges)).members == [["x", "y", "z"], ["a", "b", "c"]]


@pytest.mark.parametrize("form", [np.array, pd.DataFrame, lambda edges: np.array(edges, float).tolist()])
def test_bare_node_numbers_are_edges_with_a_warning(form):
    with pytest.warns(ChainWarning, match="from_two_mode"):
        assert communities(form(list(complete().edges(data="weight")))).members == GROUPS


def test_a_multigraphs_keys_are_no_weights():
    graph = nx.MultiGraph([*nx.ring_of_cliques(3, 4).edges, (0, 1), (4, 5)])
    assert communities(graph.edges).modularity == pytest.approx(nx.community.modularity(graph, GROUPS))
    with pytest.warns(ChainWarning, match="multigraph's key"):
        communities(list(graph.edges))


@pytest.mark.parametrize("ends", ["uv", "ab"])
@pytest.mark.parametrize("name", [int, "n{}".format])
@pytest.mark.filterwarnings("ignore::gpu_lsv.ChainWarning")
def test_the_ends_need_not_come_first(ends, name):
    frame = nx.to_pandas_edgelist(nx.relabel_nodes(complete(), name), *ends)
    for given in (frame.reset_index(), frame.assign(year=2020)[["year", *ends, "weight"]]):
        assert communities(given).members == [list(map(name, group)) for group in GROUPS]


@pytest.mark.parametrize("headings", ["oak ash elm", "height age weight pulse", "the of from to"])
def test_counts_under_headings_stay_a_two_mode_matrix(headings):
    columns = headings.split()
    means = np.where(np.arange(60)[:, None] % len(columns) == np.arange(len(columns)), 20, 2)
    frame = pd.DataFrame(np.random.default_rng(0).poisson(means), columns=columns)
    assert len(communities(frame.rename(index="row {}".format)).labels) == 60 + len(columns)
    if "from" not in columns:
        with pytest.warns(ChainWarning, match="read as a two-mode"):
            assert len(communities(frame).labels) == 60 + len(columns)


def test_long_tuples_that_may_be_edges_get_a_warning():
    with pytest.warns(ChainWarning, match="keep only"):
        communities([(*edge, 2020) for edge in complete().edges(data="weight")])


def test_narrow_matrices_are_still_matrices():
    bought = np.repeat(np.eye(2), 3, axis=0)
    for matrix in (bought, bought / 3, pd.DataFrame(5 * bought, index=list("abcdef"))):
        assert communities(matrix).labels.tolist() == [0, 0, 0, 1, 1, 1, 0, 1]
    names = ["source", "target", "other"]
    assert list(communities(pd.DataFrame(1 - np.eye(3), index=names, columns=names)).states) == names
    with pytest.warns(ChainWarning, match="square"):
        assert communities([(0, 2), (2, 0)]).members == [[0, 1]]
    with pytest.warns(ChainWarning, match="transpose"):
        assert communities(np.array(complete().edges).T).members_by_mode


@pytest.mark.parametrize(
    "graph",
    [
        [[0, -1], [1, 0]],
        [[0.5, -1, 1], [1, 0, 1]],
        pd.DataFrame([[1, -1]], index=["a"], columns=["x", "y"]),
        [("a", "b", -1), ("a", "b", 3)],
        nx.Graph([(0, 1, {"weight": -1})]),
    ],
)
def test_negative_weights_are_refused_with_what_people_do(graph):
    with pytest.raises(InputError, match=r"weight -1.*negative ones to 0.*absolute"):
        communities(graph)


@pytest.mark.parametrize(
    ("graph", "weight", "message"),
    [
        (np.ones((3, 3)), "calls", "read as a matrix"),
        (nx.path_graph(3), [1, 2], "name of an edge attribute"),
        ([("a", "b", "c")], "weight", "must be a number"),
        ([("a", None), ("a", "b")], "weight", "lacks one of its two nodes"),
        (pd.DataFrame({"source": [0, 1], "target": [1, 2], "weight": [1, None]}), "weight", "weight nan"),
        (pd.DataFrame({"source": [], "target": []}), "weight", "empty"),
        (nx.empty_graph(3), "weight", "no edges"),
    ],
)
def test_bad_edges(graph, weight, message):
    with pytest.raises(InputError, match=message):
        communities(graph, weight=weight)
