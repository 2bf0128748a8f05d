import numpy as np
import pytest
from numpy.testing import assert_array_equal
from reference import labels_of, stationary
from scipy import sparse

import gpu_lsv
from gpu_lsv import ChainWarning, InputError
from gpu_lsv.datasets import _landscapes
from gpu_lsv.estimator import LSVClustering

BLOCK = labels_of([8, 8, 8, 8])
FLOOR = 0.005


def counts_with_traps(seed=0):
    """Four blocks, and three states that were each entered twice and kept for 400 frames."""
    counts = np.zeros((35, 35))
    counts[:32, :32] = np.random.default_rng(seed).poisson(np.where(BLOCK[:, None] == BLOCK, 1000, 10))
    for trap, host in zip((32, 33, 34), (0, 1, 9), strict=True):
        counts[trap, trap], counts[trap, host], counts[host, trap] = 400, 2, 2
    return counts


def populations(chain, labels):
    return np.bincount(labels, stationary(sparse.csr_array(chain.matrix).toarray()))


def test_following_the_advice_gives_the_blocks():
    chain = gpu_lsv.from_counts(counts_with_traps())
    assert any("min_population=0.005" in each for each in gpu_lsv.cluster(chain, n_clusters=4, refine=True).advice)
    result = gpu_lsv.cluster(chain, n_clusters=4, refine=True, min_population=FLOOR)
    assert_array_equal(result.labels, [*BLOCK, 0, 0, 1])
    assert not any("min_population" in each for each in result.advice)


def test_every_library_and_solver(xp, solver):
    chain = gpu_lsv.from_counts(xp.asarray(counts_with_traps()))
    result = gpu_lsv.cluster(chain, n_clusters=4, refine=True, min_population=FLOOR, solver=solver)
    assert_array_equal(xp.numpy(result.labels), [*BLOCK, 0, 0, 1])


@pytest.mark.parametrize("rule", [{"tau": 0.1}, {"tau": "auto"}, {"n_clusters": 2}, {"n_clusters": 9}])
@pytest.mark.parametrize("solver", ["krylov", "sparse"])
def test_no_cluster_is_below_the_floor(rule, solver):
    chain = gpu_lsv.from_counts(sparse.csr_array(counts_with_traps()))
    without, result = (
        gpu_lsv.cluster(chain, refine=True, min_population=least, solver=solver, **rule) for least in (None, FLOOR)
    )
    assert populations(chain, without.labels).min() < FLOOR <= populations(chain, result.labels).min()
    assert result.n_clusters == rule.get("n_clusters", 4)


def test_a_batch_and_the_estimator_keep_the_floor():
    chains = [gpu_lsv.from_counts(counts_with_traps(seed)) for seed in range(3)]
    options = {"n_clusters": 4, "refine": True, "min_population": FLOOR}
    assert_array_equal(gpu_lsv.cluster_batch(chains, **options).labels, [[*BLOCK, 0, 0, 1]] * 3)
    assert_array_equal(LSVClustering(**options).fit_predict(counts_with_traps()), [*BLOCK, 0, 0, 1])


def test_resamples_keep_the_floor():
    chain = gpu_lsv.from_counts(100 * counts_with_traps())
    result = gpu_lsv.cluster(chain, n_clusters=4, refine=True, min_population=FLOOR)
    assert_array_equal(result.uncertainty(samples=5).stability, 1)


def test_a_floor_that_cannot_be_kept_gets_a_warning():
    with pytest.warns(ChainWarning, match="holds only 0.0909"):
        gpu_lsv.cluster([[0.99, 0.01], [0.1, 0.9]], n_clusters=2, refine=True, min_population=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_population": 0.1}, "Add refine"),
        ({"min_population": 5, "refine": True}, "a share of the time"),
        ({"min_population": 0.6, "refine": True, "n_clusters": 2}, "cannot each hold"),
        ({"min_population": 0.1, "refine": True, "min_coupling": 0.9}, "cannot both"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        gpu_lsv.cluster(np.eye(2), **options)


@pytest.mark.parametrize("least", [0.01, 0.2, 0.3])
def test_a_trap_stays_with_its_neighbour(least):
    chain = _landscapes.metropolis(np.array([0, 0, 3, 0, 0, 2.5, 0, 0, 12, 5]))
    labels = gpu_lsv.cluster(chain, n_clusters=3, refine=True, min_population=least).labels
    assert_array_equal(labels[6:], 2)
