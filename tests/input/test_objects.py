import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import blocks, labels_of
from scipy import sparse
from sklearn.utils.estimator_checks import parametrize_with_checks

import gpu_lsv
from gpu_lsv import InputError
from gpu_lsv.estimator import LSVClustering

T = blocks([3, 2], coupled=0.02)
NAMES = list("abcde")
MEMBERS = [["a", "b", "c"], ["d", "e"]]


@pytest.mark.parametrize("solver", ["auto", "sparse"])
@pytest.mark.parametrize("flavour", ["array", "matrix"])
@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "bsr", "dia"])
def test_sparse_formats(form, flavour, solver):
    matrix = getattr(sparse, f"{form}_{flavour}")(T)
    assert_array_equal(gpu_lsv.cluster(matrix, 0.1, solver=solver).labels, labels_of([3, 2]))


def test_untidy_sparse_input_is_read_right_and_left_alone():
    index = np.array([1, 0, 0, 1, 0], np.int64), np.array([0, 3, 5], np.int64)
    matrix = sparse.csr_array((np.array([0, 0.5, 0.5, 1, 0]), *index))
    assert gpu_lsv.cluster(matrix, 0, solver="sparse").n_clusters == 2
    assert matrix.indices.tolist() == [1, 0, 0, 1, 0]


def test_lists():
    assert gpu_lsv.cluster(T.tolist(), 0.1).members == [[0, 1, 2], [3, 4]]
    assert gpu_lsv.cluster_batch([T, T], 0.1).n_clusters.tolist() == [2, 2]


def test_a_frame_is_aligned_by_name():
    frame = pd.DataFrame(T, NAMES, NAMES)
    result = gpu_lsv.cluster(frame[list("daebc")], 0.1)
    assert result.members == MEMBERS
    weights = pd.Series(range(1, 6), NAMES)
    assert_allclose(result.coupling(weights[::-1]), result.coupling(weights.to_numpy()))
    assert gpu_lsv.cluster(pd.DataFrame(T)[[4, 2, 0, 1, 3]], 0.1).members == [[0, 1, 2], [3, 4]]
    assert gpu_lsv.cluster(pd.DataFrame(T, columns=list("01234"))[list("42013")], 0.1).members == [[0, 1, 2], [3, 4]]
    assert gpu_lsv.cluster(pd.DataFrame(T, columns=NAMES), 0.1).members == MEMBERS


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.DataFrame(T, NAMES, list("abcdx")), "without a column: 'e'.*without a row: 'x'"),
        (pd.DataFrame(T, list("aacde"), list("aacde")), "same name: 'a'"),
        (pd.DataFrame(T, NAMES, NAMES).reset_index(), "set_index"),
        (pd.DataFrame(T * 2, NAMES, NAMES), "row 'a' sums to 2"),
    ],
)
def test_bad_frames(frame, message):
    with pytest.raises(InputError, match=message):
        gpu_lsv.cluster(frame)


def test_graphs():
    graph = nx.relabel_nodes(nx.barbell_graph(4, 0), dict(enumerate("abcdwxyz")))
    graph.add_node("alone")
    result = gpu_lsv.cluster(graph, n_clusters=2)
    assert (result.members, result.unclustered) == ([list("abcd"), list("wxyz")], ["alone"])
    multi = nx.MultiDiGraph([(1, 2), (1, 2), (1, 1, {"weight": 6}), (2, 1)])
    assert_allclose(np.asarray(gpu_lsv.from_counts(multi)), [[0.75, 0.25], [1, 0]])


def test_counts(xp):
    chain = gpu_lsv.from_counts(xp.asarray([[3, 1], [0, 0]]))
    assert_array_equal(xp.numpy(chain.matrix), [[0.75, 0.25], [0, 0]])


def test_two_mode_names():
    frame = pd.DataFrame([[1, 1, 0], [0, 0, 2]], ["x", "y"], ["x", "u", "v"])
    result = gpu_lsv.cluster(gpu_lsv.from_two_mode(frame), 0)
    assert result.members_by_mode == [(["row x"], ["column x", "column u"]), (["row y"], ["column v"])]
    assert gpu_lsv.largest_component(gpu_lsv.from_two_mode(frame)).modes == (1, 2)


def test_trajectories_are_counted_apart_at_the_lag():
    chain = gpu_lsv.from_trajectories([np.array([5, 9, 5, 9, 9]), [9, 5, 5], [9], []], lag=2)
    assert chain.states == (5, 9)
    assert_allclose(np.asarray(chain), [[0.5, 0.5], [0.5, 0.5]])
    assert gpu_lsv.from_trajectories(pd.Series(list("aab"))).states == ("a", "b")


@pytest.mark.parametrize(
    ("steps", "lag"), [([0, 1], 2), ([0, 1], 0), ([0, 0.5], 1), ([0, np.nan], 1), (["a", None], 1), ([], 1), ("ab", 1)]
)
def test_bad_trajectories(steps, lag):
    with pytest.raises(InputError):
        gpu_lsv.from_trajectories(steps, lag=lag)


def test_largest_component():
    graph = nx.DiGraph([("a", "b"), ("b", "c"), ("c", "b"), ("c", "d"), ("x", "y")])
    strong = gpu_lsv.largest_component(graph)
    assert strong.states == ("b", "c")
    assert_array_equal(np.asarray(strong), [[0, 1], [1, 0]])
    assert gpu_lsv.largest_component(graph, strong=False).states == ("a", "b", "c", "d")


def test_the_estimator_is_the_function():
    model = LSVClustering(tau=0.1).fit(pd.DataFrame(7 * T, NAMES, NAMES)[list("edcba")])
    assert (model.result_.members, model.n_clusters_) == (MEMBERS, 2)


@parametrize_with_checks(
    [LSVClustering(), LSVClustering(n_clusters=2, refine=True)],
    expected_failed_checks=lambda _: {"check_clustering": "it passes coordinates, whatever the pairwise tag says"},
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


FOUR = np.array([[0.6, 0.39, 0.01, 0], [0.5, 0.48, 0, 0.02], [0.1, 0, 0.5, 0.4], [0, 0.03, 0.3, 0.67]])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_the_largest_component_of_a_process_keeps_its_rates(form):
    part = gpu_lsv.largest_component(gpu_lsv.from_rates(form([[0, 2, 0], [3, 0, 100], [0, 0, 0]])))
    assert_allclose((np.asarray(part) - np.eye(2)) / part.step, [[-2, 2], [3, -3]])
    assert part.is_continuous


def test_a_chain_around_another_keeps_what_that_knows():
    rates = gpu_lsv.Chain(gpu_lsv.from_rates([[-2, 2], [1, -1]]), states="ab")
    assert_allclose(gpu_lsv.cluster(rates, n_clusters=2).kinetics().timescales, [1 / 3])
    two_mode = gpu_lsv.Chain(gpu_lsv.from_two_mode(np.eye(2)), states="abxy")
    assert gpu_lsv.cluster(two_mode, 0).members_by_mode == [(["a"], ["x"]), (["b"], ["y"])]
    counts = gpu_lsv.Chain(gpu_lsv.from_counts([[0, 3], [1, 1]]), states="ab")
    assert_allclose(gpu_lsv.communities(counts).weights, [0.4, 0.6])


def test_each_chain_of_a_batch_keeps_its_names_and_its_time():
    chains = [gpu_lsv.from_rates([[-rate, rate], [1, -1]], states=names) for rate, names in ((2, "ab"), (9, "xy"))]
    first, second = gpu_lsv.cluster_batch(chains, n_clusters=2)
    assert (first.members, second.members) == ([["a"], ["b"]], [["x"], ["y"]])
    assert_allclose([first.kinetics().timescales, second.kinetics().timescales], [[1 / 3], [1 / 10]])
    assert gpu_lsv.cluster_batch(gpu_lsv.Chain(FOUR[None], step=5), n_clusters=2)[0].kinetics().dt == 5


@pytest.mark.parametrize("names", [list("abcd"), [0, 1, 2, 3], [7, 3, 9, 1]])
def test_labels_and_weights_in_a_series_are_aligned_by_name(names):
    frame = pd.DataFrame(FOUR, names, names)
    labels, weights = pd.Series([0, 0, 1, 1], names), pd.Series([1.0, 2, 3, 4], names)
    expected = gpu_lsv.coupling_matrix(FOUR, labels.to_numpy(), weights.to_numpy())
    assert_allclose(gpu_lsv.coupling_matrix(frame, labels.iloc[[0, 2, 1, 3]], weights.iloc[::-1]), expected)
    assert_allclose(gpu_lsv.coupling_matrix(frame, labels.reset_index(drop=True), weights), expected)
    assert_allclose(gpu_lsv.cluster(frame, n_clusters=2).coupling(weights.iloc[::-1]), expected)


def test_a_series_with_other_names_is_not_taken_in_silence():
    chain = gpu_lsv.Chain(FOUR, "abcd")
    with pytest.raises(gpu_lsv.InputError, match="lacks the states 'd'"):
        gpu_lsv.coupling_matrix(chain, pd.Series([0, 0, 1, 1], list("abcz")))
    with pytest.warns(gpu_lsv.ChainWarning, match="in their order"):
        gpu_lsv.coupling_matrix(chain, pd.Series([0, 0, 1, 1], list("wxyz")))


@pytest.mark.parametrize("gap", [None, np.nan, "?"])
@pytest.mark.parametrize("lag", [1, 2])
def test_no_step_crosses_a_single_missing_frame(gap, lag):
    chain = gpu_lsv.from_trajectories([*"aaa", gap, *"bbb"], lag=lag, missing="?")
    assert (chain.states, np.asarray(chain).tolist()) == (("a", "b"), [[1, 0], [0, 1]])
    assert chain.row_totals.tolist() == [3 - lag] * 2


def test_transposed_rates_are_refused_even_if_their_rows_fit_within_rounding():
    with pytest.raises(gpu_lsv.InputError, match="transpose"):
        gpu_lsv.from_rates([[-1, 1.01], [1, -1.01]])
