"""A layout is read rightly, or refused with a flag that works, and alike at every size."""

import pytest
from layouts import SHAPES, outcome, written

SIZES = (200, 12_000, 200_000)


def check(seeds, sizes, path):
    """For each layout that has headings, whether it needs no flag."""
    needs_none = []
    for seed in seeds:
        cases = [written(seed, rows) for rows in sizes]
        outcomes = [outcome(case, path) for case in cases]
        assert set(outcomes) in ({"right"}, {"needs a flag"}), (seed, cases[0].layout, outcomes)
        needs_none += [outcomes[0] == "right"] * (cases[0].layout.headings != "none")
    return needs_none


def test_most_layouts_with_headings_need_no_flag(tmp_path):
    needs_none = check(range(3 * len(SHAPES)), SIZES[:2], tmp_path / "file")
    assert sum(needs_none) >= 0.9 * len(needs_none)


@pytest.mark.parametrize("seed", [3, 7, 8])
def test_a_panel_edges_and_a_wide_table_at_every_size(tmp_path, seed):
    check([seed], SIZES, tmp_path / "file")


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 100])
def test_many_layouts_at_every_size(tmp_path, first):
    needs_none = check(range(first, first + 100), SIZES, tmp_path / "file")
    assert sum(needs_none) >= 0.9 * len(needs_none)
