"""What a result gives back."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import blocks, coupling, stationary

import gpu_lsv
from gpu_lsv.montecarlo import Ensemble


def test_coupling_matrices(xp):
    T = blocks([5, 7, 4], coupled=0.03)
    result = gpu_lsv.cluster(xp.asarray(T), 0.2)
    labels, own = xp.numpy(result.labels), np.arange(1.0, 17)
    cases = [(None, xp.numpy(result.weights)), ("ones", np.ones(16)), ("stationary", stationary(T))]
    for argument, weights in [*cases, (xp.asarray(own), own)]:
        assert_allclose(xp.numpy(result.coupling(argument)), coupling(T, labels, weights), atol=1e-13)
    assert_allclose(xp.numpy(gpu_lsv.coupling_matrix(xp.asarray(T), labels, own)), coupling(T, labels, own))


def test_a_batch_item_is_the_single_result(xp):
    stack = Ensemble("ncue", sizes=(20, 15, 10), q=0.02).draw(5)[0]
    batch = gpu_lsv.cluster_batch(xp.asarray(stack), 0.6)
    assert len(list(batch)) == 5
    item, single = batch[-2], gpu_lsv.cluster(xp.asarray(stack[3]), 0.6)
    assert item.members == single.members
    assert [(each.parent, each.sigma) for each in item.tree] == [
        (s.parent, pytest.approx(s.sigma)) for s in single.tree
    ]
    assert_allclose(xp.numpy(item.coupling()), xp.numpy(single.coupling()))
    with pytest.raises(IndexError):
        batch[5]


def test_a_result_is_independent_of_its_input_and_its_outputs():
    T = blocks([4, 4], coupled=0.01)
    result = gpu_lsv.cluster(T, 0.1)
    before = result.coupling()
    T[:], result.labels[:], result.weights[:] = 0, 0, 1
    assert_array_equal(result.coupling(), before)
    assert_array_equal(pickle.loads(pickle.dumps(result)).coupling(), before)


def test_guarantees_are_independent_of_the_arrays_that_they_gave():
    T = blocks([4, 4], coupled=0.01)
    expected, proved = (gpu_lsv.cluster(T, 0.1).guarantees for _ in range(2))
    proved.decoupled_chain[:] = proved.perron_bounds[:] = 0
    assert proved.decoupled_distance == expected.decoupled_distance
    assert_array_equal(proved.perron_values, expected.perron_values)


@pytest.mark.parametrize("options", [{"solver": "sparse"}, {"backend": "numpy"}, {}])
def test_a_pickled_result_says_where_it_was_computed(options):
    result = gpu_lsv.cluster(blocks([4, 4], coupled=0.01), 0.1, **options)
    assert pickle.loads(pickle.dumps(result)).backend == result.backend
