"""What the releases wrote, in format version 1, is still written with the same keys and figures, and still resumes.

Files that begin with v1 are from 0.1.0, and the others are named after their release.
The half-finished checkpoint holds the first two of the four samples of each row of v1-table1.json.
"""

import csv
import io
import json
import shutil
from pathlib import Path

import pytest

from gpu_lsv.montecarlo import _work

STORED = Path(__file__).parent / "stored"
ON_CPU = ["--backend", "numpy"]
CLUSTER = ["cluster", STORED / "chain.csv", *ON_CPU]
TABLE1 = ["table1", "--samples", 4, "--seed", 3, "--batch-size", 2, "--workers", 1, *ON_CPU]
ENSEMBLES = ["--ensemble", "ncue,ncbe", "--sizes", "40,30,10", "--q", 0.2]
SIMULATE = ["simulate", *ENSEMBLES, "--tau", "0.7,auto", "--refine", "--samples", 8, *ON_CPU]
IN_TWO = ["--n-clusters", 2, "--refine", *ON_CPU]
KINETICS = ["cluster", STORED / "lumps.csv", *IN_TWO, "--memberships", "--kinetics", "--dt", 0.5]
COMMUNITIES = ["communities", STORED / "edges.csv", "--memberships"]


def assert_kept(old, new, where="top"):
    """Everything in `old` is in `new`, which may have more keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            if key == "advice":  # Its sentences are for people, and may be worded anew.
                assert len(new[key]) == len(value)
            elif key != "backend":  # It also says whether this machine has the C kernels.
                assert_kept(value, new[key], key)
            assert key in new
    elif isinstance(old, list):
        for value, current in zip(old, new, strict=True):
            assert_kept(value, current, where)
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=1e-6, abs=1e-8), where
    else:
        assert new == old, where


def number_or_text(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def parsed(text, form):
    if form == "json":
        return json.loads(text)
    return [{key: number_or_text(cell) for key, cell in row.items()} for row in csv.DictReader(io.StringIO(text))]


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("v1-refined.json", [*CLUSTER, "--n-clusters", 2, "--refine"]),
        ("v1-cluster.csv", [*CLUSTER, "--tau", 0.2]),
        ("v1-table1.json", TABLE1),
        ("v1-table1.csv", TABLE1),
        ("v1-simulate.csv", SIMULATE),
        ("0.2.0-simulate.json", SIMULATE),
        ("0.2.0-kinetics.json", KINETICS),
        ("0.2.0-kinetics.csv", KINETICS),
        ("0.2.0-communities.json", COMMUNITIES),
        ("0.2.0-communities.csv", COMMUNITIES),
    ],
)
def test_output_keeps_its_keys_and_figures(command, name, arguments):
    form, old = Path(name).suffix[1:], (STORED / name).read_text(encoding="utf-8")
    new = command(*arguments, "--format", form).out
    assert_kept(parsed(old, form), parsed(new, form))
    if form == "csv":
        assert new.startswith(old.splitlines()[0]), "new columns go after the old ones"


def test_a_half_finished_checkpoint_resumes_to_the_same_figures(command, tmp_path, monkeypatch):
    drawn, draw = [], _work.draw

    def watched(ensemble, samples, *rest):
        drawn.append(samples)
        return draw(ensemble, samples, *rest)

    monkeypatch.setattr(_work, "draw", watched)
    checkpoint = shutil.copy(STORED / "v1-half.checkpoint", tmp_path)
    resumed = command(*TABLE1, "--format", "json", "--checkpoint", checkpoint)
    assert_kept(json.loads((STORED / "v1-table1.json").read_text(encoding="utf-8")), json.loads(resumed.out))
    assert drawn == [range(2, 4)] * 8


def test_the_labels_of_frames_keep_their_columns(command, tmp_path):
    new = command("cluster", STORED / "run.csv", *IN_TWO, "--assign", "-", "--out", tmp_path / "result.json").out
    assert_kept(parsed((STORED / "0.2.0-frames.csv").read_text(encoding="utf-8"), "csv"), parsed(new, "csv"))


def test_a_finished_checkpoint_gives_its_figures_without_a_draw(command, tmp_path, monkeypatch):
    monkeypatch.setattr(_work, "draw", None)
    checkpoint = shutil.copy(STORED / "0.2.0.checkpoint", tmp_path)
    resumed = json.loads(command(*SIMULATE, "--format", "json", "--checkpoint", checkpoint).out)
    assert_kept(json.loads((STORED / "0.2.0-simulate.json").read_text(encoding="utf-8"))["rows"], resumed["rows"])
