"""A batch is solved in chunks, and nobody can tell."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import gpu_lsv
from gpu_lsv import _batching
from gpu_lsv.montecarlo import Ensemble

STACK = Ensemble("ncue", (8, 6, 4), q=0.03).draw(11)[0]


@pytest.mark.parametrize("options", [{"tau": 0.6}, {"refine": True}, {"n_clusters": 3, "refine": True}])
def test_chunks_change_no_bit(monkeypatch, options):
    whole = gpu_lsv.cluster_batch(STACK, **options)
    monkeypatch.setattr(_batching, "_MOST_CHAINS", 3)
    chunked = gpu_lsv.cluster_batch(STACK, **options)
    assert_array_equal(chunked.weights, whole.weights)
    assert [repr(each) for each in chunked] == [repr(each) for each in whole]
    if "n_clusters" not in options:
        assert_array_equal(chunked.cut(0.1).labels, whole.cut(0.1).labels)


def test_messages_count_samples_through_the_chunks(monkeypatch):
    monkeypatch.setattr(_batching, "_MOST_CHAINS", 3)
    stack = STACK.copy()
    stack[[4, 10], 2] = 0
    with pytest.warns(gpu_lsv.ChainWarning, match="sample 4, row 2, sample 10, row 2") as caught:
        gpu_lsv.cluster_batch(stack, 0.5)
    assert len(caught) == 1
    stack[7, 1, 1] = np.nan
    with pytest.raises(gpu_lsv.InputError, match="sample 7, row 1"):
        gpu_lsv.cluster_batch(stack, 0.5)


def test_a_chunk_is_halved_when_cublas_runs_out_of_memory(monkeypatch):
    expected, solve = gpu_lsv.cluster_batch(STACK, 0.5), _batching.solve

    def cramped(chains, *rest):
        if len(chains.visited) > 2:
            raise RuntimeError("CUBLAS_STATUS_ALLOC_FAILED")
        return solve(chains, *rest)

    monkeypatch.setattr(_batching, "solve", cramped)
    assert_array_equal(gpu_lsv.cluster_batch(STACK, 0.5).labels, expected.labels)
