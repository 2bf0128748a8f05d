import networkx as nx
import numpy as np
import pytest
import random_networks
from numpy.testing import assert_allclose, assert_array_equal

from gpu_lsv import communities
from gpu_lsv._communities import chance
from gpu_lsv._communities.search import modularity_of
from gpu_lsv._communities.shuffle import shuffled
from gpu_lsv._input.networks import links_of

every_kind = pytest.mark.parametrize("kind", random_networks.KINDS)
SIZES = 150, 200


@every_kind
def test_noise_is_called_chance(kind):
    (sentence,) = communities(random_networks.draw(kind, 0, is_planted=False, sizes=SIZES)[0]).advice
    assert "may be chance" in sentence


@every_kind
def test_planted_groups_are_matched_in_modularity_and_not_called_chance(kind):
    weights, groups = random_networks.draw(kind, 0, is_planted=True, sizes=SIZES)
    result = communities(weights)
    assert result.modularity >= modularity_of(links_of(weights, "weight").matrix, groups, 1) - 1e-12
    assert result.advice == ()


@every_kind
def test_a_shuffle_keeps_degrees_strengths_loops_and_sides(kind):
    weights, groups = random_networks.draw(kind, 1, is_planted=True, sizes=(60, 80))
    network = links_of(weights, "weight")
    other = shuffled(network.matrix, np.random.default_rng(0))
    assert modularity_of(other, groups, 1) < modularity_of(network.matrix, groups, 1) / 2
    before, after = network.matrix.toarray(), other.toarray()
    assert_allclose(after, after.T)
    assert_array_equal(np.count_nonzero(after, axis=1), np.count_nonzero(before, axis=1))
    assert_allclose(after.sum(axis=1), before.sum(axis=1), rtol=2e-3)
    assert_allclose(after.diagonal(), before.diagonal(), rtol=2e-3)
    if network.modes:
        rows = network.modes[0]
        assert (after[:rows, :rows].any(), after[rows:, rows:].any()) == (False, False)


def test_a_graph_with_two_sides_stays_simple_and_keeps_them_unasked():
    graph = nx.davis_southern_women_graph()
    after = shuffled(links_of(graph, None).matrix, np.random.default_rng(0))
    side = np.array([side for _, side in graph.nodes(data="bipartite")])
    assert np.all(side[after.tocoo().row] != side[after.tocoo().col])
    assert_allclose(after.data, np.full(2 * len(graph.edges), 0.5 / len(graph.edges)))


@pytest.mark.parametrize(
    "graph",
    [nx.barabasi_albert_graph(150, 1, seed=0), nx.complete_graph(7), nx.star_graph(6), nx.Graph([(0, 0), (1, 1)])],
    ids=["random tree", "complete", "star", "only loops"],
)
def test_what_the_degrees_alone_explain_is_chance(graph):
    assert len(communities(graph).advice) == 1


@pytest.mark.parametrize("graph", [nx.karate_club_graph, nx.les_miserables_graph, nx.davis_southern_women_graph])
def test_well_known_communities_are_not_chance(graph):
    assert communities(graph()).advice == ()


def test_groups_are_not_chance_where_a_few_edges_between_hubs_hold_most_weight():
    rng, groups = np.random.default_rng(0), np.arange(60) % 2
    mean = 1000 * random_networks.activity(rng, 60, 1.5) * random_networks.contrast(groups, True, 3)
    result = communities(random_networks.undirected(rng.poisson(mean)))
    assert (result.labels.tolist(), result.advice) == (groups.tolist(), ())


def test_with_k_given():
    assert len(communities(nx.gnm_random_graph(200, 5000, seed=0), n_clusters=4).advice) == 1
    assert communities(nx.planted_partition_graph(4, 50, 0.5, 0.2, seed=0), n_clusters=4).advice == ()


def test_printing_starts_no_search(monkeypatch):
    result = communities(nx.gnm_random_graph(100, 400, seed=0))
    with monkeypatch.context() as patch:
        patch.setattr(chance, "communities_of", lambda *_: pytest.fail("a search was started"))
        assert all("result.advice" in shown for shown in (repr(result), result._repr_html_()))
    assert result.advice[0] in " ".join(repr(result).split())


@pytest.mark.parametrize(("count", "size"), [(2, 4), (3, 3), (2, 5)])
def test_a_few_clear_blocks_of_correlations_are_no_chance(count, size):
    rng = np.random.default_rng(0)
    signals = rng.normal(size=(5000, count * size)) + 2 * rng.normal(size=(5000, count)).repeat(size, axis=1)
    assert communities(np.abs(np.corrcoef(signals.T))).advice == ()
