"""Labels for frames and cells, the choice of a lag, and the objects of other packages."""

import io
import json
import os

import families
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import blocks
from scipy import sparse

import gpu_lsv
from gpu_lsv import ChainWarning, InputError
from gpu_lsv._kinetics import timescales

T = blocks([2, 2], coupled=0.05)


def simulated(T, length, seed=0):
    thresholds, steps = np.cumsum(T, axis=1), [0]
    for chance in np.random.default_rng(seed).random(length - 1):
        steps.append(int(thresholds[steps[-1]].searchsorted(chance)))
    return np.array(steps)


def test_frames_come_back_in_the_form_that_they_came_in(xp):
    result = gpu_lsv.cluster(gpu_lsv.Chain(xp.asarray(T), [10, 20, 30, 40]), n_clusters=2)
    assert xp.numpy(result.assign([40, 10.0, None, np.nan, 7, "30"])).tolist() == [1, 0, -1, -1, -1, 1]
    assert [xp.numpy(run).tolist() for run in result.assign([[10], [], [30, 20]])] == [[0], [], [1, 0]]
    assert xp.numpy(result.assign(xp.asarray([[10, 30], [40, 40]]))).tolist() == [[0, 1], [1, 1]]
    assert xp.numpy(result.assign({"x": pd.Series([30, 20])})["x"]).tolist() == [1, 0]
    with pytest.warns(ChainWarning, match="None of these frames' states"):
        result.assign([0, 1, 2])


def test_the_table_of_states():
    padded = np.pad(T, (0, 1))
    result = gpu_lsv.cluster(gpu_lsv.Chain(padded, "abcde"), n_clusters=2, refine=True)
    frame = result.to_frame()
    assert (list(frame.index), list(frame.columns)) == (list("abcde"), ["cluster", "weight", "membership"])
    assert frame["cluster"].cat.codes.tolist() == [0, 0, 1, 1, -1]
    assert_allclose(frame["weight"], result.weights)
    assert_allclose(frame["membership"], [*result.memberships[:4].max(axis=1), np.nan])
    assert not result.memberships[4].any()


def test_communities_have_shares_of_links_and_no_kinetics():
    result = gpu_lsv.communities(nx.barbell_graph(4, 0))
    assert_allclose(result.memberships[2:5], [[1, 0], [0.75, 0.25], [0.25, 0.75]])
    assert_allclose(result.to_frame()["membership"], result.memberships.max(axis=1))
    with pytest.raises(InputError, match="no kinetics"):
        result.kinetics()


def test_a_markov_chain_implies_one_timescale_at_every_lag():
    times = gpu_lsv.implied_timescales(simulated([[0.98, 0.02], [0.03, 0.97]], 100_000), [1, 3, 10], count=2)
    assert_allclose(times, [[-1 / np.log(0.95), np.nan]] * 3, rtol=0.1)


@pytest.mark.parametrize("dense_size", [1000, 0])
def test_implied_timescales_are_those_of_the_estimated_chain(monkeypatch, dense_size):
    monkeypatch.setattr(timescales, "_DENSE_SIZE", dense_size)
    steps = simulated(families.sparse_blocks(3, 30, 0.03).toarray(), 20_000)
    moduli = np.sort(np.abs(np.linalg.eigvals(np.asarray(gpu_lsv.from_trajectories(steps, lag=4)))))
    with_a_tail = [*steps, 500, 501, -1]
    found = gpu_lsv.implied_timescales(with_a_tail, [4], count=3, missing=-1)
    assert_allclose(found, [-4 / np.log(moduli[-2:-5:-1])], rtol=1e-8)


def test_implied_timescales_say_what_is_wrong():
    with pytest.warns(ChainWarning, match="50% of the steps lie outside"):
        gpu_lsv.implied_timescales([[0, 0, 1, 1, 0], [2, 2, 3, 3, 2]], [1])
    assert gpu_lsv.implied_timescales([0, 1] * 9, [1], count=1).tolist() == [[np.inf]]
    for lags, message in ((5, "list of whole numbers"), ([0], "at least 1"), ([98, 99], "too few for lag 98")):
        with pytest.raises(InputError, match=message):
            gpu_lsv.implied_timescales([0, 0, 1, 1, 0], lags)


def test_a_lag_that_is_too_long_does_not_spoil_the_others():
    with pytest.warns(ChainWarning, match="NaN: 300, 400"):
        times = gpu_lsv.implied_timescales([*[0, 1, 1, 0, 2, 2] * 50, 3], [1, 300, 400], count=1)
    assert np.isnan(times).ravel().tolist() == [False, True, True]


def test_a_very_lazy_trajectory_is_pointed_to_the_lag():
    steps = simulated(blocks([3, 3], coupled=0.03), 2000)
    lazy, brisk = (gpu_lsv.cluster(gpu_lsv.from_trajectories(each), refine=True) for each in (steps.repeat(20), steps))
    assert "implied_timescales" in lazy.advice[0]
    assert brisk.advice == ()


@pytest.mark.parametrize("is_sparse", [False, True])
def test_deeptime_models_keep_their_symbols_and_lag(is_sparse):
    markov = pytest.importorskip("deeptime.markov")
    steps = 3 + 2 * simulated(blocks([3, 3], coupled=0.02), 5000)
    counts = markov.TransitionCountEstimator(4, "sliding", sparse=is_sparse).fit_fetch(steps).submodel_largest()
    msm = markov.msm.MaximumLikelihoodMSM(reversible=False, sparse=is_sparse).fit_fetch(counts)
    for source in (counts, msm):
        result = gpu_lsv.cluster(source, n_clusters=2, refine=True)
        assert result.members == [[3, 5, 7], [9, 11, 13]]
        assert_array_equal(result.assign(steps), steps > 7)
        assert_allclose(result.kinetics().timescales, msm.timescales(1), rtol=0.02)
        assert_allclose(result.kinetics().passage_times[0, 1], msm.mfpt([0, 1, 2], [3, 4, 5]))
    bare = markov.msm.MarkovStateModel(T, lagtime=7)
    assert gpu_lsv.cluster(bare, n_clusters=2).kinetics().dt == 7


def test_a_bayesian_deeptime_model_names_its_parts():
    markov = pytest.importorskip("deeptime.markov")
    counts = markov.TransitionCountEstimator(2, "effective").fit_fetch(simulated(T, 3000))
    posterior = markov.msm.BayesianMSM(n_samples=3).fit_fetch(counts)
    for call in (gpu_lsv.cluster, gpu_lsv.cluster_batch):
        with pytest.raises(InputError, match=r"\.prior to cluster or its \.samples"):
            call(posterior)
    assert gpu_lsv.cluster(posterior.prior, n_clusters=2).members == [[0, 1], [2, 3]]
    batch = gpu_lsv.cluster_batch(posterior.samples, n_clusters=2)
    assert [each.kinetics().dt for each in batch] == [2, 2, 2]


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("key", ["T_bwd", "velocity"])
def test_another_cellrank_kernel_in_anndata_is_pointed_out(key):
    adata = cells(4)
    adata.obsp["connectivities"], adata.obsp[key], adata.uns["velocity_params"] = np.ones((4, 4)), T, {}
    with pytest.warns(ChainWarning, match=f"key='{key}'"):
        gpu_lsv.from_anndata(adata)
    assert_allclose(gpu_lsv.from_anndata(adata, key), T)


def cells(n):
    return pytest.importorskip("anndata").AnnData(obs=pd.DataFrame(index=[f"cell{j}" for j in range(n)]))


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::UserWarning", "ignore::DeprecationWarning")
def test_anndata_keeps_the_cells_names():
    adata = cells(4)
    with pytest.raises(InputError, match="it has nothing"):
        gpu_lsv.from_anndata(adata)
    adata.obsp["connectivities"] = adata.obsp["distances"] = sparse.csr_matrix(np.ones((4, 4)))
    assert_allclose(gpu_lsv.from_anndata(adata), 0.25)
    adata.obsp["T_fwd"] = sparse.csr_matrix(T, dtype=np.float32)
    assert_allclose(gpu_lsv.from_anndata(adata, "connectivities"), 0.25)
    result = gpu_lsv.cluster(gpu_lsv.from_anndata(adata), n_clusters=2)
    adata.obs = adata.obs.join(result.to_frame())
    assert adata.obs["cluster"].to_dict() == {"cell0": 0, "cell1": 0, "cell2": 1, "cell3": 1}
    with pytest.raises(InputError, match="holds distances"):
        gpu_lsv.from_anndata(adata, "distances")
    with pytest.raises(InputError, match="from_anndata"):
        gpu_lsv.cluster(adata)
    adata.obs_names = ["a", "a", "b", "c"]
    with pytest.raises(InputError, match="obs_names_make_unique"):
        gpu_lsv.from_anndata(adata)


@pytest.mark.skipif(not os.environ.get("GPU_LSV_LONG_TESTS"), reason="scanpy takes long to compile")
@pytest.mark.filterwarnings("ignore")
def test_the_matrices_that_scanpy_and_cellrank_write():
    scanpy, adata, cloud = pytest.importorskip("scanpy"), cells(120), np.arange(120) // 60
    adata.obsm["X_pca"] = np.random.default_rng(0).normal(size=(120, 3)) + 4 * cloud[:, None]
    scanpy.pp.neighbors(adata, use_rep="X_pca")
    scanpy.pp.neighbors(adata, use_rep="X_pca", key_added="other")
    for key in (None, "other"):
        assert_array_equal(gpu_lsv.cluster(gpu_lsv.from_anndata(adata, key), n_clusters=2, refine=True).labels, cloud)
    adata.obs["time"] = np.linspace(0, 1, 120)
    kernel = pytest.importorskip("cellrank").kernels.PseudotimeKernel(adata, time_key="time")
    kernel.compute_transition_matrix(n_jobs=1, show_progress_bar=False).write_to_adata()
    assert_allclose(gpu_lsv.from_anndata(adata), kernel.transition_matrix.toarray(), atol=1e-6)


def test_the_command_adds_memberships_and_kinetics(command, tmp_path):
    (tmp_path / "chain.csv").write_text(",a,b\na,0.9,0.1\nb,0,1\n")
    arguments = "cluster", tmp_path / "chain.csv", "--n-clusters", 2
    extras = *arguments, "--memberships", "--kinetics", "--dt", 2
    plain, record = (json.loads(command(*each, "--format", "json").out) for each in (arguments, extras))
    assert record.keys() - plain.keys() == {"memberships", "kinetics"}
    assert all(record[key] == plain[key] for key in plain)
    assert_allclose(record["memberships"], np.eye(2), atol=1e-15)
    assert record["kinetics"]["lifetimes"] == [pytest.approx(20), None]
    assert "never leaves cluster 1" in record["kinetics"]["notes"][0]
    assert command(*extras, "--out", tmp_path / "out.csv", "--plot", tmp_path / "out.png").status == 0
    table = pd.read_csv(tmp_path / "out.csv")
    assert_allclose(table[["membership_1", "cluster_population", "cluster_lifetime"]], [[0, 0, 20], [1, 1, np.inf]])
    assert all(word in command(*extras).out for word in ("least certain", "lifetime", "Timescales: 18.98."))


def test_the_command_labels_each_line_of_each_file(command, tmp_path):
    (tmp_path / "one.csv").write_text("id,t,state\nx,2,a\ny,0,c\nx,0,a\nx,1,b\ny,1,d\ny,2,c\n")
    (tmp_path / "two.csv").write_text("state\nd\nNA\nb\n")
    files, out = (tmp_path / "one.csv", tmp_path / "two.csv"), tmp_path / "frames.csv"
    assert command("cluster", *files, "--n-clusters", 2, "--assign", out).status == 0
    frames = pd.read_csv(out, keep_default_na=False)
    assert "".join(frames["state"]) == "acabdcdb"
    assert frames["cluster"].tolist() == [0, 1, 0, 0, 1, 1, 1, -1, 0]
    assert frames[["file", "line", "run", "frame"]].iloc[[0, 1, 8]].values.tolist() == [
        [1, 2, 0, 2],
        [1, 3, 1, 0],
        [2, 4, 2, 2],
    ]
    assert "overwrite the input" in command("cluster", *files, "--assign", files[1]).err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--assign", "frames.csv"], "this was read as a matrix"),
        (["--assign", "frames.json"], "must end in .csv"),
        (["--assign", "-"], "both go to standard output"),
        (["--dt", 2], "Add --kinetics"),
        (["--kinetics", "--dt", 0], "above 0"),
    ],
)
def test_the_command_refuses_before_it_works(command, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    np.savetxt("chain.txt", T)
    outcome = command("cluster", "chain.txt", *flags)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_state_in_no_cluster_has_no_population_in_the_table(command, tmp_path):
    np.savetxt(tmp_path / "chain.txt", np.pad(T, (0, 1)))
    out = command("cluster", tmp_path / "chain.txt", "--n-clusters", 2, "--kinetics", "--format", "csv").out
    assert pd.read_csv(io.StringIO(out))["cluster_population"].isna().tolist() == [False] * 4 + [True]
