"""A doubtful result names a next step that works, and a plain one has nothing to say."""

import json
import re

import families
import networkx as nx
import numpy as np
import pytest
from reference import blocks, normalised
from scipy import sparse
from scipy.linalg import block_diag
from scipy.spatial import KDTree

import gpu_lsv
from gpu_lsv.datasets import _landscapes
from gpu_lsv.montecarlo import Ensemble

PLAIN = {
    "courtois": lambda: gpu_lsv.datasets.load("courtois"),
    "planted": lambda: Ensemble("ncbe").draw(1)[0][0],
    "decoupled": lambda: blocks([30, 12, 5]),
    "noise": lambda: normalised(np.random.default_rng(0).random((50, 50))),
    "wells": lambda: families.four_wells(20)[0],
    "two states": lambda: [[0.99, 0.01], [0.02, 0.98]],
    "one state": lambda: [[1]],
}


@pytest.mark.parametrize("make", PLAIN.values(), ids=PLAIN)
@pytest.mark.parametrize("refine", [False, True])
def test_a_plain_chain_gets_no_advice(make, refine):
    assert gpu_lsv.cluster(make(), refine=refine).advice == ()


def test_a_near_miss_names_its_number(xp):
    result = gpu_lsv.cluster(xp.asarray(np.asarray(gpu_lsv.from_counts(nx.karate_club_graph()))))
    assert result.n_clusters == 1
    sentence, for_networks = result.advice
    assert f"n_clusters={result.candidates[0][0]}" in sentence
    assert "communities" in for_networks
    assert all(
        words in shown
        for words in (sentence, "Candidates")
        for shown in (" ".join(repr(result).split()), result._repr_html_())
    )


def two_wells(rng, frames=2000):
    return list(3 * (np.cumsum(rng.random(frames) < 0.01) % 2) + rng.integers(3, size=frames))


@pytest.mark.filterwarnings("ignore:States with flow in")
@pytest.mark.parametrize("tail", [[6, 6, 6], [6, 7, 6, 7], [6, 6, 6, 7]])
def test_stray_last_frames(tail):
    chain = gpu_lsv.from_trajectories(two_wells(np.random.default_rng(0)) + tail)
    assert "--largest-component strong" in gpu_lsv.cluster(chain, n_clusters=2, refine=True).advice[0]
    cured = gpu_lsv.cluster(gpu_lsv.largest_component(chain), n_clusters=2, refine=True)
    assert (cured.members, cured.advice) == ([[0, 1, 2], [3, 4, 5]], ())


def test_stray_closed_classes_are_counted():
    (sentence,) = gpu_lsv.cluster(block_diag(blocks([6, 6], 0.05), 1, 1), n_clusters=2, refine=True).advice
    assert all(words in sentence for words in ("3 closed classes", "(12, 13)", "--largest-component strong"))


def test_more_classes_than_clusters():
    (sentence,) = gpu_lsv.cluster(blocks([5, 5, 5]), n_clusters=2).advice
    assert "3 closed classes" in sentence
    assert "arbitrarily" in sentence


def test_a_sticky_first_frame_is_a_trap():
    T = block_diag(blocks([8, 8], 0.05), 0.999)
    T[16, 0] = 0.001
    assert "(16) use up 1 cluster" in gpu_lsv.cluster(T, n_clusters=2).advice[0]


@pytest.mark.parametrize("solver", ["krylov", "sparse"])
def test_empty_rows(solver):
    T = blocks([10, 10], 0.01)
    T[[3, 15]] = 0
    with pytest.warns(gpu_lsv.ChainWarning, match="--largest-component strong"):
        result = gpu_lsv.cluster(T, n_clusters=2, solver=solver)
    assert "2 states are empty (3, 15)" in result.advice[0]


def test_many_unclustered_states():
    (sentence,) = gpu_lsv.cluster(families.lineage(100), n_clusters=3).advice
    assert all(words in sentence for words in ("97 of the 100", "refine=True"))


def test_a_weightless_slope_is_pointed_out_and_a_rare_well_is_not():
    (sentence,) = gpu_lsv.cluster(families.queue(60), n_clusters=2, refine=True).advice
    assert sentence.startswith("Cluster 1 holds almost no stationary weight")
    rare_well = gpu_lsv.cluster(
        families.metropolis(families.wells((80,), (20,), (-4.5,))[0]), n_clusters=2, refine=True
    )
    assert rare_well.kinetics().populations.min() < 1e-3
    assert rare_well.advice == ()


def test_a_single_well_that_is_cut_says_how_to_tell():
    energy = families.equal_wells((600,), (1,), 50)[0]
    result = gpu_lsv.cluster(families.metropolis(energy), refine=True)
    assert any("single wide well" in sentence for sentence in result.advice)
    assert any("The matrix does not keep" in note for note in result.kinetics().notes)


def test_every_state_alone():
    (sentence,) = gpu_lsv.cluster(families.lazier(blocks([5, 5], 0.1), 0.99), 0.1).advice
    assert "10 are clusters by themselves" in sentence


def test_the_command_shows_advice_in_every_format(command, tmp_path):
    np.savetxt(tmp_path / "chain.txt", block_diag(blocks([6, 6], 0.05), 1))
    table, as_json, as_csv = (
        command("cluster", tmp_path / "chain.txt", "--format", form) for form in ("table", "json", "csv")
    )
    record = json.loads(as_json.out)
    assert record["candidates"][0][1] == record["gap_clarity"]
    assert "2 closed classes" in record["advice"][0]
    assert "2 closed classes" in table.out
    assert "2 closed classes" in as_csv.err


def gamblers_ruin(n=21):
    T = 0.5 * (np.eye(n, k=1) + np.eye(n, k=-1))
    T[[0, -1]] = np.eye(n)[[0, -1]]
    return T


def forked_line(n=41, root=10):
    """Cells drift away from the root, to a fate at each end. The nearer fate is very rare in the long run."""
    right = np.select([np.arange(n) < root, np.arange(n) == root], [0.2, 0.5], 0.8)
    return families.holding(sparse.diags_array([right[:-1], 1 - right[1:]], offsets=[1, -1]))


def drifting_cells():
    """Nearest neighbours along two arms, with a drift outwards."""
    place = np.random.default_rng(0).uniform([-1, 0], [3, 0.2], (500, 2))
    source, target = np.repeat(np.arange(500), 12), KDTree(place).query(place, range(2, 14))[1].ravel()
    outwards = np.abs(place[target, 0]) - np.abs(place[source, 0])
    return families.walk(sparse.csr_array((np.exp(12 * outwards), (source, target))))


@pytest.mark.parametrize("make", [gamblers_ruin, forked_line, drifting_cells])
def test_an_absorbing_chain_and_a_lineage_get_no_advice(make):
    assert gpu_lsv.cluster(make(), n_clusters=2, refine=True).advice == ()


def visits(*stays, seed=0):
    """A run that spends each number of frames in the well of that number, among its three states."""
    wells, lengths = np.transpose(stays)
    return np.repeat(3 * wells, lengths) + np.random.default_rng(seed).integers(3, size=lengths.sum())


def cautions(run, k, lag=5):
    result = gpu_lsv.cluster(gpu_lsv.from_trajectories(run, lag=lag), n_clusters=k, refine=True)
    return result.advice, result.kinetics().notes


def test_one_round_trip_gets_a_caution_and_many_get_none():
    trip = (0, 300), (1, 300)
    assert all("only about 1 round trip" in said[0] for said in cautions(visits(*trip, (0, 300)), 2))
    assert cautions(visits(*trip * 30), 2) == ((), ())


def test_one_crossing_between_two_well_sampled_groups_gets_a_caution():
    near, far = [(0, 100), (1, 100)] * 20, [(2, 100), (3, 100)] * 15
    assert all("clusters 2, 3 and the rest" in said[0] for said in cautions(visits(*near, *far, *near), 4))


def test_crossings_that_come_straight_back_do_not_count_as_trips():
    flickering = [(0, 2000), *[(2, 2), (3, 2)] * 15, (1, 2000), *[(3, 2), (2, 2)] * 15, (0, 2000)]
    assert "round trip" in cautions(visits(*flickering), 2, lag=1)[1][-1]


@pytest.mark.parametrize("knows_its_lag", [False, True])
def test_a_tiny_cluster_from_few_visits_is_pointed_out(knows_its_lag):
    chain = gpu_lsv.from_trajectories(visits(*[*[(0, 500), (1, 500)] * 20, (2, 30)] * 8, (0, 500)), lag=5)
    chain = chain if knows_its_lag else gpu_lsv.from_counts(np.asarray(chain) * chain.row_totals[:, None])
    (sentence,) = gpu_lsv.cluster(chain, n_clusters=3, refine=True).advice
    assert "from few visits, lie in cluster 2" in sentence


def test_the_weights_of_a_network_are_not_taken_for_counts():
    assert gpu_lsv.cluster(nx.barbell_graph(8, 0), n_clusters=2, refine=True).kinetics().notes == ()


@pytest.mark.filterwarnings("ignore:States with flow in")
def test_the_jumps_of_last_frames_get_a_note_whose_cure_works():
    runs = [visits((0, 200), (1, 200), (0, 200), seed=seed).tolist() for seed in range(10)]
    chain = gpu_lsv.from_trajectories([[*run, 6 + number] for number, run in enumerate(runs)])
    assert "--largest-component strong" in gpu_lsv.cluster(chain, n_clusters=2, refine=True).kinetics().notes[0]
    assert gpu_lsv.cluster(gpu_lsv.largest_component(chain), n_clusters=2, refine=True).kinetics().notes == ()


def with_a_trap():
    T = block_diag(blocks([8, 8], 0.05), 0.999)
    T[16, 0] = 0.001
    return T


def with_empty_rows():
    T = blocks([10, 10], 0.01)
    T[[3, 15]] = 0
    return T


def lazy_run():
    return visits(*[(0, 30), (1, 30)] * 30).repeat(20)


def number_named(sentence):
    return int(re.search(r"--n-clusters (\d+)", sentence)[1])


def largest_part(T, options, sentence):
    return gpu_lsv.cluster(gpu_lsv.largest_component(T), **options)


def named_number(T, options, sentence):
    return gpu_lsv.cluster(T, n_clusters=number_named(sentence), refine=True)


def with_options(**changed):
    return lambda T, options, sentence: gpu_lsv.cluster(T, **changed)


TWO = {"n_clusters": 2}
# The words of the advice, a chain and options that get it, and the step that it names.
CURES = [
    ("very few states", lambda: block_diag(blocks([6, 6], 0.05), 1, 1), TWO, largest_part),
    ("use up 1 cluster", with_a_trap, TWO, largest_part),
    ("are empty", with_empty_rows, TWO, largest_part),
    ("arbitrarily", lambda: blocks([5, 5, 5]), TWO, with_options(tau=0)),
    ("arbitrarily", lambda: blocks([5, 5, 5]), TWO, largest_part),
    ("No gap is clear", lambda: gpu_lsv.datasets.load("deep_south"), {}, named_number),
    ("much clearer", lambda: families.nearest_neighbours(1500, 6, 2, 12)[0], {}, named_number),
    (
        "about as clear",
        lambda: families.metropolis(_landscapes.triple_well((18, 18), 1.2)),
        {"refine": True},
        named_number,
    ),
    ("label -1", lambda: families.lineage(100), {"n_clusters": 3}, with_options(n_clusters=3, refine=True)),
    ("no stationary weight", lambda: families.queue(60), TWO | {"refine": True}, with_options(n_clusters=1)),
    ("by themselves", lambda: families.lazier(blocks([5, 5], 0.1), 0.99), {"tau": 0.1}, with_options(tau=0.003)),
    ("by themselves", lambda: families.lazier(blocks([5, 5], 0.1), 0.99), {"tau": 0.1}, with_options(**TWO)),
    ("walk on a network", nx.karate_club_graph, {}, lambda graph, *_: gpu_lsv.communities(graph)),
    (
        "lag may be too short",
        lambda: gpu_lsv.from_trajectories(lazy_run()),
        {"refine": True},
        lambda *_: gpu_lsv.cluster(gpu_lsv.from_trajectories(lazy_run(), lag=20), refine=True),
    ),
]


@pytest.mark.filterwarnings("ignore:States with flow in")
@pytest.mark.parametrize(("words", "make", "options", "follow"), CURES, ids=[cure[0] for cure in CURES])
def test_following_the_advice_ends_it(words, make, options, follow):
    T = make()
    (sentence,) = (each for each in gpu_lsv.cluster(T, **options).advice if words in each)
    cured = follow(T, options, sentence)
    assert cured.labels.min() == 0
    assert not any(words in each for each in cured.advice)
