"""What the real writers write is read back exactly, or refused with a flag that settles it. Nothing is misread."""

import os
import warnings

import numpy as np
import pytest
from writers import FAMILIES

import gpu_lsv
from gpu_lsv._io.formats import text

SEEDS = range(60 if os.environ.get("GPU_LSV_LONG_TESTS") else 5)
WRITERS = [(family, name) for family, (_, writers) in FAMILIES.items() for name in writers]
# These leave out what tells a row from a column, an index from data, or runs from a matrix.
DOUBTFUL = {
    ("runs", "json lists"),
    ("matrix", "json None"),
    ("matrix", "json index"),
    ("matrix", "csv, no header"),
    ("matrix", "csv, no index"),
}


def is_same_walk(chain, weights, order):
    """A file that has no names, or has numbered its states anew, keeps their `order`."""
    names = list(dict.fromkeys(name for pair in weights for name in pair))
    states = None if chain.states is None else list(map(str, chain.states))
    if states is None or sorted(states) != sorted(names):
        states = order
    if states is None or chain.matrix.shape != (len(states),) * 2:
        return False
    expected = np.array([[weights.get((a, b), 0) for b in states] for a in states])
    return np.allclose(gpu_lsv.from_counts(chain), gpu_lsv.from_counts(expected), rtol=0, atol=1e-9)


def outcome(family, name, seed, path, read=gpu_lsv.read_chain):
    make, writers = FAMILIES[family]
    case = make(np.random.default_rng(seed))
    with warnings.catch_warnings(action="ignore"):
        options = writers[name](path, case.data) or {}
    try:
        with warnings.catch_warnings(action="ignore", category=gpu_lsv.ChainWarning):
            chain = read(path, **options)
    except gpu_lsv.InputError as error:
        return "refused" if "--" in str(error) else f"refused without a flag: {error}"
    order = list(map(str, case.data.index)) if family == "matrix" else None
    return "exact" if is_same_walk(chain, case.weights, order) else "misread"


@pytest.mark.parametrize("by_pandas", [False, True])
@pytest.mark.parametrize(("family", "name"), WRITERS)
def test_read_back_or_refused(tmp_path, monkeypatch, family, name, by_pandas):
    if by_pandas:
        monkeypatch.setattr(text, "LEAST_FOR_PANDAS", 0)
        monkeypatch.setattr(text, "_END_BYTES", 0)
    outcomes = [outcome(family, name, seed + by_pandas * len(SEEDS), tmp_path / "file") for seed in SEEDS]
    assert set(outcomes) <= {"exact", "refused"}, outcomes
    assert outcomes.count("exact") > len(SEEDS) / 2 or (family, name) in DOUBTFUL
