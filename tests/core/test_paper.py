"""The paper's examples. Literal numbers here are the paper's, as reference values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import dnf

import gpu_lsv
from gpu_lsv._cli.examples import compare
from gpu_lsv._solvers.sparse import solver as sparse_solver
from gpu_lsv.datasets._printed import EXAMPLES


def as_printed(computed, printed):
    assert_allclose(computed, np.array(printed.split(), float).reshape(np.shape(computed)), rtol=0, atol=0.5e-4)


def second_smallest(T, states):
    return np.linalg.svd(np.eye(len(states)) - dnf(T[np.ix_(states, states)]), compute_uv=False)[-2]


def test_courtois(xp, solver):
    T = np.asarray(gpu_lsv.datasets.load("courtois"))
    result = gpu_lsv.cluster(xp.asarray(T), 0.1, solver=solver)
    assert result.members == [[0, 1, 2], [3, 4], [5, 6, 7]]
    as_printed([split.sigma for split in result.tree], ".0002 .0015")
    as_printed([second_smallest(T, states) for states in result.members], ".2354 .7063 .4935")
    as_printed(xp.numpy(result.tree[0].vector), ".2997 .3114 .1359 .5272 .3955 -.2262 -.5221 -.1914")
    as_printed(-xp.numpy(result.tree[1].vector), "-.5447 -.5659 -.2471 .4539 .3406")
    as_printed(xp.numpy(result.weights), ".5447 .5659 .2471 .4539 .3406 .2262 .5221 .1914")
    as_printed(xp.numpy(result.coupling()), ".9991 .0008 .0001  .0006 .9993 .0001  .0001 .0000 .9999")
    as_printed(xp.numpy(result.cut(0.001).coupling()), ".9999 .0001 .0001 .9999")


def test_deep_south(xp, solver):
    T = np.asarray(gpu_lsv.datasets.load("deep_south"))
    result = gpu_lsv.cluster(xp.asarray(T), 0.2, solver=solver)
    assert result.members == [[*range(9), *range(18, 26)], [*range(9, 18), *range(26, 32)]]
    as_printed([split.sigma for split in result.tree], ".1965")
    as_printed([second_smallest(T, states) for states in result.members], ".6025 .4187")
    as_printed(
        -xp.numpy(result.tree[0].vector),
        """-.2392 -.2245 -.1912 -.2252 -.1599 -.1276 -.0814 -.0022 -.0240 .0716 .1351 .2469 .2363 .2744 .1651 .0324
        .1179 .1179 -.1382 -.1266 -.2363 -.1698 -.2582 -.1647 -.0439 -.0052 .2584 .2190 .2299 .2344 .1525 .1525""",
    )
    as_printed(xp.numpy(result.coupling()), ".9583 .0417 .1570 .8430")


@pytest.mark.parametrize("example", EXAMPLES[2:], ids=lambda each: f"{each.data}-{each.tau}")
def test_real_chains(data, solver, example):
    result = gpu_lsv.cluster(gpu_lsv.datasets.load(example.data), example.tau, solver=solver)
    rows, agrees = compare(example, result)
    assert agrees, rows
    assert not compare(example._replace(diag_wv=example.diag_w1), result)[1]


@pytest.mark.parametrize(
    ("name", "tau", "sizes", "weights", "printed"),
    [
        ("celegans", 0.1, [68, 118, 71], None, ".7551 .1148 .1301  .0004 .9886 .0111  .0013 .0217 .9770"),
        ("celegans", 0.1, [68, 118, 71], "ones", ".5642 .1910 .2448  .0355 .8033 .1613  .0732 .3079 .6189"),
        (
            "ph500",
            0.2,
            [63, 33, 54, 76, 81],
            None,
            """.9012 .0212 .0160 .0233 .0383  .1218 .7921 .0790 .0045 .0025  .0120 .0353 .8708 .0316 .0502
            .0224 .0017 .0298 .9011 .0451  .0268 .0023 .0284 .0182 .9243""",
        ),
    ],
)
def test_whole_coupling_matrices(data, solver, name, tau, sizes, weights, printed):
    result = gpu_lsv.cluster(gpu_lsv.datasets.load(name), tau, solver=solver)
    order = [[len(states) for states in result.clusters].index(size) for size in sizes]
    as_printed(result.coupling(weights)[np.ix_(order, order)], printed)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda each: f"{each.data}-{each.tau}")
def test_the_sparse_solver_agrees(request, monkeypatch, example):
    if example not in EXAMPLES[:2]:
        request.getfixturevalue("data")
    monkeypatch.setattr(sparse_solver, "DENSE_SIZE", 1)
    monkeypatch.setattr(sparse_solver, "solve_krylov", lambda *_: pytest.fail("a node went to the dense solver"))
    chain = gpu_lsv.datasets.load(example.data)
    result, dense = (gpu_lsv.cluster(chain, example.tau, solver=solver) for solver in ("sparse", "svd"))
    assert result.members == dense.members
    assert_allclose(result.weights, dense.weights, atol=1e-7)


@pytest.mark.parametrize("name", ["ph300", "ph500"])
def test_auto_finds_the_seven_conformations(data, name):
    assert gpu_lsv.cluster(gpu_lsv.datasets.load(name), refine=True).n_clusters == 7


@pytest.mark.parametrize(
    ("name", "k", "least"), [("ph300", 7, 0.9633), ("ph500", 7, 0.8582), ("airports", 7, 0.7953), ("authors", 14, 0.92)]
)
def test_refine_reaches_pcca(data, name, k, least):
    result = gpu_lsv.cluster(gpu_lsv.datasets.load(name), n_clusters=k, refine=True)
    assert result.n_clusters == k
    assert result.coupling("stationary").diagonal().mean() >= least
