import numpy as np
import pytest
from scipy import sparse

from gpu_lsv._input.pairs import summed_pairs


@pytest.mark.parametrize("shape", [(1, 1), (4, 7), (64, 64), (300, 65), (2**20 - 1, 2**31 - 1), (2**20, 2**31 - 1)])
@pytest.mark.parametrize("count", [0, 1, 1024, 5000])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_sums_are_scipys(shape, count, is_weighted):
    rng = np.random.default_rng(0)
    rows, columns = (rng.choice([0, size - 1, *rng.integers(size, size=30)], count).astype(np.int32) for size in shape)
    weights = rng.integers(1, 9, count).astype(float) if is_weighted else np.ones(count)
    expected = sparse.csr_array((weights, (rows, columns)), shape=shape)
    found = summed_pairs(rows, columns, weights if is_weighted else None, shape)
    for part in ("indptr", "indices", "data"):
        assert np.array_equal(getattr(found, part), getattr(expected, part))
