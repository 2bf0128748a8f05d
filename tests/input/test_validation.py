import numpy as np
import pytest
from reference import blocks, normalised
from scipy import sparse

import gpu_lsv
from gpu_lsv import InputError

GOOD = blocks([2, 2], coupled=0.05)


def changed(value):
    T = GOOD.astype(type(value))
    T[2, 1] = value
    return T


BAD = [
    (np.ones((2, 3)) / 3, "not square.*2 rows and 3 columns"),
    (np.zeros((0, 0)), "empty"),
    (np.zeros((3, 3)), "all zeros"),
    (changed(np.nan), "row 2, column 1 is NaN"),
    (changed(np.inf), "row 2, column 1 is infinite"),
    (changed(-0.25), r"row 2, column 1 is negative \(-0.25\)"),
    (changed(1j), "complex"),
    (GOOD - np.eye(4), "row 0.*rate matrix"),
    (GOOD * [[1], [1], [0.9], [1]], "row 2 sums to 0.9\\. Correct"),
    (GOOD * [[1], [1.001], [1], [1]], "row 1 sums to 1.001"),
    (np.array([[5, 1], [2, 7]]), "row 0 sums to 6.*looks like counts.*from_counts"),
    (GOOD.T, "column-stochastic.*transpose"),
]


@pytest.mark.parametrize(("T", "message"), BAD)
def test_bad_matrices(xp, T, message):
    with pytest.raises(InputError, match=message):
        gpu_lsv.cluster(xp.asarray(T), 0.1)


@pytest.mark.parametrize(("T", "message"), BAD)
def test_sparse_matrices_get_the_same_messages(T, message):
    with pytest.raises(ValueError, match=message):
        gpu_lsv.cluster(sparse.csr_array(T), 0.1, solver="sparse")


def test_a_batch_names_the_sample(xp):
    with pytest.raises(InputError, match="sample 1, row 2, column 1 is NaN"):
        gpu_lsv.cluster_batch(xp.asarray([GOOD, changed(np.nan)]), 0.1)


@pytest.mark.parametrize(
    ("T", "message"),
    [
        ([[1, 0], [1]], "equal length"),
        ([["a", "b"], ["c", "d"]], "not numbers"),
        (None, "shape"),
        ("chain.csv", "read_chain"),
        ([GOOD, GOOD], "cluster_batch"),
        (np.ma.masked_less(GOOD, 0.1), "masked"),
        (np.full((2, 2), 1e308), "overflows"),
    ],
)
def test_things_that_are_no_matrix(T, message):
    with pytest.raises(InputError, match=message):
        gpu_lsv.cluster(T)


@pytest.mark.parametrize(
    "options",
    [
        *({"tau": tau} for tau in (-0.1, np.nan, np.inf, "0.1", True, 1j, [0.1])),
        *({"n_clusters": k} for k in (0, 2.5, 5)),
        {"min_coupling": 1.5},
        {"tau": 0.1, "n_clusters": 2},
        {"refine": "no"},
        {"solver": "qr"},
        {"backend": "jax"},
        {"device": 0},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        gpu_lsv.cluster(GOOD, **options)


@pytest.mark.parametrize("n", [3, 30, 275])
@pytest.mark.parametrize("rounded", [lambda T: T.round(4), lambda T: T.round(5), lambda T: T.round(4).astype("f4")])
def test_rounded_rows_are_accepted(n, rounded):
    for T in (normalised(np.random.default_rng(n).random((n, n))), np.full((n, n), 1 / n)):
        assert gpu_lsv.cluster(rounded(T), 0.01).coupling() == pytest.approx(1, abs=1e-12)


def test_rounding_does_not_couple_classes():
    assert gpu_lsv.cluster(blocks([7, 9]).round(4), 0).n_clusters == 2


@pytest.mark.parametrize("weights", ["pi", [1, 2], [1, 0, 1, 1], [1, np.nan, 1, 1], [1j] * 4])
def test_bad_weights(weights):
    with pytest.raises(InputError, match="weights must"):
        gpu_lsv.cluster(GOOD, 0.2).coupling(weights)
