import itertools
import json
import pickle
import random

import families
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse import csgraph
from sklearn.metrics import adjusted_mutual_info_score

import gpu_lsv
from gpu_lsv import InputError, communities
from gpu_lsv._chains.graph import connected_pieces
from gpu_lsv._core.partition import renumbered
from gpu_lsv.estimator import LSVClustering


def planted(groups=12, size=10):
    return nx.planted_partition_graph(groups, size, 0.8, 0.02, seed=0)


def groups_of(groups=12, size=10):
    return (np.arange(groups * size) // size).tolist()


def with_whiskers_and_strays():
    graph = planted(3, 30)
    nx.add_path(graph, [0, *range(90, 98)])
    graph.add_edges_from([(98, 99), (100, 101), (101, 102)])
    graph.add_node(103)
    return graph


@pytest.mark.parametrize("k", [None, 12])
@pytest.mark.parametrize(
    "form",
    [
        lambda graph: graph,
        nx.to_numpy_array,
        nx.to_scipy_sparse_array,
        nx.to_pandas_adjacency,
        lambda graph: np.triu(nx.to_numpy_array(graph)),
        lambda graph: nx.to_numpy_array(graph) * 1e300,
        lambda graph: gpu_lsv.from_counts(graph),
        lambda graph: igraph.Graph(list(graph.edges)),
    ],
    ids=["networkx", "dense", "sparse", "frame", "acyclic", "huge", "chain", "igraph"],
)
def test_planted_groups_in_any_form(form, k):
    result = communities(form(planted()), n_clusters=k)
    assert result.labels.tolist() == groups_of()
    assert result.modularity == pytest.approx(nx.community.modularity(planted(), result.members))


@pytest.mark.parametrize("resolution", [0.3, 1, 3])
def test_modularity_is_networkxs_and_no_worse_than_louvains(resolution):
    graph = nx.les_miserables_graph()
    result = communities(graph, resolution=resolution)
    assert result.modularity == pytest.approx(nx.community.modularity(graph, result.members, resolution=resolution))
    louvain = [nx.community.louvain_communities(graph, resolution=resolution, seed=seed) for seed in range(5)]
    best = max(nx.community.modularity(graph, groups, resolution=resolution) for groups in louvain)
    assert result.modularity >= best - 1e-12


@pytest.mark.parametrize(
    ("graph", "optimum"),
    [(nx.karate_club_graph, 0.41979), (nx.les_miserables_graph, 0.56001), (nx.florentine_families_graph, 0.39875)],
)
def test_small_real_graphs_come_close_to_the_exact_optimum(graph, optimum):
    assert communities(graph(), weight=None).modularity == pytest.approx(optimum, abs=2e-3)


def test_faint_groups_get_a_higher_modularity_than_from_leiden():
    weights = families.planted_graph(1000, 10, 5, mixing=0.6)[0]
    graph = igraph.Graph(1000, np.transpose(weights.nonzero()), edge_attrs={"weight": weights.data})
    random.seed(0)
    leiden = [graph.community_leiden("modularity", "weight").membership for _ in range(5)]
    assert communities(weights).modularity > max(graph.modularity(labels, "weight") for labels in leiden)


def test_told_k_the_singular_vectors_find_groups_that_moves_do_not():
    weights, groups = families.planted_graph(4000, 4, 5, mixing=0.53)
    assert adjusted_mutual_info_score(groups, communities(weights).labels) < 0.2
    assert adjusted_mutual_info_score(groups, communities(weights, n_clusters=4).labels) > 0.5


@pytest.mark.parametrize("k", [None, 2, 9])
def test_weights_of_very_different_sizes(k):
    graph, rng = nx.connected_watts_strogatz_graph(60, 4, 0.2, seed=0), np.random.default_rng(0)
    nx.set_edge_attributes(graph, {edge: 10 ** rng.uniform(-40, 0) for edge in graph.edges}, "weight")
    result = communities(graph, n_clusters=k)
    assert k in (None, result.n_clusters)
    assert all(nx.is_connected(graph.subgraph(members)) for members in result.members)
    assert result.modularity == pytest.approx(nx.community.modularity(graph, result.members))


def test_whiskers_and_strays_do_not_use_up_k():
    result = communities(with_whiskers_and_strays(), n_clusters=3)
    assert result.labels[:90].tolist() == groups_of(3, 30)
    assert result.unclustered == [103]


@pytest.mark.parametrize(("seed", "k"), list(itertools.product(range(3), [None, 2, 7])))
def test_communities_are_connected_and_repeatable(seed, k):
    graph = nx.barabasi_albert_graph(150, 1 + seed % 2, seed=seed)
    result = communities(graph, n_clusters=k)
    assert k in (None, result.n_clusters)
    assert all(nx.is_connected(graph.subgraph(members)) for members in result.members)
    assert communities(graph, n_clusters=k).members == result.members


@pytest.mark.parametrize("graph", [nx.star_graph(5), nx.complete_graph(5), nx.Graph([(0, 1), (2, 3), (4, 5), (6, 6)])])
def test_every_possible_k(graph):
    for k in range(1, len(graph) + 1):
        assert sorted(set(communities(graph, n_clusters=k).labels.tolist())) == list(range(k))


@pytest.mark.parametrize("options", [{"resolution": 2}, {"n_clusters": 30}])
def test_cliques_below_the_resolution_limit_can_be_kept_apart(options):
    assert communities(nx.ring_of_cliques(30, 5), **options).labels.tolist() == groups_of(30, 5)


def test_two_modes():
    bought = pd.DataFrame(np.kron(np.eye(2), np.ones((2, 3))), index=list("abcd"), columns=list("uvwxyz"))
    bought.loc["b", "x"] = 0.5
    assert communities(bought).members_by_mode == [(["a", "b"], ["u", "v", "w"]), (["c", "d"], ["x", "y", "z"])]


def test_communities_are_a_result_that_can_be_pickled():
    result = communities(planted())
    copy = pickle.loads(pickle.dumps(result))
    assert isinstance(copy, gpu_lsv.Result)
    assert (copy.members, copy.modularity, copy.backend) == (result.members, result.modularity, result.backend)


def test_cluster_points_here_for_a_raw_network_only():
    assert "gpu_lsv.communities" in gpu_lsv.cluster(nx.karate_club_graph(), 0.01).advice[-1]
    assert gpu_lsv.cluster(planted(6, 15), n_clusters=6, refine=True).advice == ()
    assert gpu_lsv.cluster(np.full((40, 40), 1 / 40)).advice == ()


def test_what_has_no_meaning_says_so():
    result = communities(planted())
    assert (result.tau, result.gap_clarity, result.candidates, result.tree) == (None, None, (), ())
    plots = gpu_lsv.plot.tree, gpu_lsv.plot.iterations, gpu_lsv.plot.spectrum
    for ask in (lambda result: result.guarantees, lambda result: result.cut(0.1), *plots):
        with pytest.raises(InputError, match=r"[Cc]ommunities"):
            ask(result)


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        ([[0, np.nan], [1, 0]], {}, "weight nan"),
        (sparse.csr_array([[0, np.inf], [1, 0]]), {}, "weight inf"),
        (np.zeros((3, 3)), {}, "no edges"),
        (nx.Graph(), {}, "empty"),
        (nx.path_graph(3), {"n_clusters": 4}, "only 3 nodes"),
        (nx.path_graph(3), {"n_clusters": 0}, "n_clusters"),
        (nx.path_graph(3), {"resolution": -1}, "resolution"),
        (nx.path_graph(3), {"resolution": np.inf}, "resolution"),
    ],
)
def test_bad_input(graph, options, message):
    with pytest.raises(InputError, match=message):
        communities(graph, **options)


def test_the_estimator():
    weights = nx.to_numpy_array(planted())
    assert LSVClustering(objective="communities").fit_predict(weights).tolist() == groups_of()
    assert LSVClustering(objective="communities", resolution=0.05).fit(weights).n_clusters_ < 12
    for options in ({"objective": "communities", "tau": 0.1}, {"resolution": 2}, {"objective": "other"}):
        with pytest.raises(InputError, match="objective"):
            LSVClustering(**options).fit(weights)


def test_the_command_reads_directed_edges_with_dead_ends(tmp_path, command):
    nx.write_edgelist(nx.relabel_nodes(planted(), "n{}".format), tmp_path / "edges.txt", data=False)
    outputs = "--out", tmp_path / "found.json", "--plot", tmp_path / "found.png"
    command("communities", tmp_path / "edges.txt", *outputs)
    found = json.loads((tmp_path / "found.json").read_text())
    assert sorted({int(name[1:]) // 10 for name in each["members"]}.pop() for each in found["clusters"]) == [*range(12)]
    groups = [[int(name[1:]) for name in each["members"]] for each in found["clusters"]]
    assert found["modularity"] == pytest.approx(nx.community.modularity(planted(), groups))
    assert found["clusters"][0]["perron_value"] is None
    assert (tmp_path / "found.png").stat().st_size > 0


@pytest.mark.parametrize("edges_a_node", [1, 2, 6])
def test_connected_pieces_are_those_of_a_full_search(edges_a_node):
    weights, _ = families.planted_graph(3000, 3, edges_a_node)
    links, labels = sparse.csr_array(weights + weights.T), np.random.default_rng(0).integers(3, size=3000)
    arcs = links.tocoo()
    inner = sparse.csr_array((labels[arcs.row] == labels[arcs.col], (arcs.row, arcs.col)), shape=links.shape)
    inner.eliminate_zeros()
    expected = csgraph.connected_components(inner)[1]
    assert np.array_equal(renumbered(connected_pieces(links, labels)[None]), renumbered(expected[None]))


def test_a_stray_component_joins_the_lightest_community():
    graph = nx.disjoint_union_all([nx.complete_graph(size) for size in (12, 8, 2)])
    assert communities(graph, n_clusters=2).labels.tolist() == [0] * 12 + [1] * 10
