"""A program written against a release keeps working: names, parameters and flags are only ever added."""

import json
from pathlib import Path

import pytest
from surface import flags, names

RECORDS = sorted((Path(__file__).parent / "stored").glob("surface-*.json"))


@pytest.fixture(params=RECORDS, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


@pytest.fixture
def released_names(released):
    return {key: value for key, value in released.items() if key.startswith("gpu_lsv")}


@pytest.fixture
def released_flags(released):
    return {key: value for key, value in released.items() if not key.startswith("gpu_lsv")}


def broken_calls(before, now):
    """The parameters on whose account a call that was valid would now fail, or mean something else."""
    positional = [each for each in before if each[1] != "KEYWORD_ONLY"]
    lost = [each for each in before if each not in now]
    moved = [each for each, current in zip(positional, now, strict=False) if each != current]
    required = [each for each in now if each not in before and each[2] == "required"]
    return lost + moved + required


def test_every_released_name_is_still_there(released_names):
    assert released_names.keys() - names().keys() == set()


def test_every_released_call_is_still_valid(released_names):
    now = names()
    broken = {name: broken_calls(before, now[name]) for name, before in released_names.items() if before}
    assert {name: faults for name, faults in broken.items() if faults} == {}


A, B = ["a", "POSITIONAL_OR_KEYWORD", "required"], ["b", "POSITIONAL_OR_KEYWORD", "1"]


@pytest.mark.parametrize("now", [[A], [B, A], [A, [*B[:2], "2"]], [A, B, ["c", "KEYWORD_ONLY", "required"]]])
def test_the_comparison_notices_a_break(now):
    assert broken_calls([A, B], now)


def test_every_released_flag_keeps_its_default_and_its_choices(released_flags):
    now = flags()
    for flag, before in released_flags.items():
        assert now[flag]["default"] == before["default"], flag
        assert set(before["choices"]) <= set(now[flag]["choices"]), flag
