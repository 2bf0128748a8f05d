"""A doubtful result names a next step that works, and a plain one has nothing to say."""

import json

import families
import networkx as nx
import numpy as np
import pytest
from reference import blocks, normalised
from scipy.linalg import block_diag

import gpu_lsv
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


@pytest.mark.parametrize("refine", [False, True])
def test_a_weightless_cluster(refine):
    T = families.metropolis(families.wells((80,), (20,), (-4.5,))[0])
    (sentence,) = gpu_lsv.cluster(T, n_clusters=2, refine=refine).advice
    assert sentence.startswith("Cluster 0 holds almost no stationary weight")


def test_a_single_well_that_is_cut_says_how_to_tell():
    energy = families.equal_wells((600,), (1,), 50)[0]
    result = gpu_lsv.cluster(families.metropolis(energy), refine=True)
    assert any("single wide well" in sentence for sentence in result.advice)
    assert result.weights @ result.memberships.max(axis=1) < 0.75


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
