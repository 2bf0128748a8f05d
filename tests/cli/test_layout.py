"""Every table fits the terminal, or the page."""

import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pooch
import pytest
from reference import blocks

from gpu_lsv._cli import doctor
from gpu_lsv._layout import text_table, width_of

NAMES = [f"{stem} {j}" for j in range(15) for stem in ("a state with a long name" * 5, "東京都の駅", "x", "y")]
MANY_SIZES = ",".join(["3"] * 50)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(doctor, "_SAMPLES", 2)
    monkeypatch.setattr(doctor, "allowed_cores", lambda: 1)
    T = blocks([12] * 5, coupled=1e-9)
    pd.DataFrame(T, NAMES, NAMES).to_csv("chain.csv")
    pd.DataFrame(np.eye(60), NAMES, NAMES).to_csv("identity.csv")
    pd.DataFrame(T[:, 6:], NAMES, [f"{name}!" for name in NAMES[6:]]).to_csv("modes.csv")
    np.save("stack.npy", [np.eye(60), T])


@pytest.mark.parametrize(
    "line",
    [
        "cluster chain.csv --refine --kinetics --memberships",
        "cluster identity.csv --n-clusters 3 --kinetics",
        "cluster modes.csv --kind two-mode",
        "cluster stack.npy",
        "communities chain.csv --memberships",
        "table1 --samples 2 --workers 1",
        f"simulate --samples 2 --workers 1 --sizes {MANY_SIZES}",
        "examples",
        "doctor --benchmark --samples 1",
        "cluster --help",
    ],
    ids=lambda line: line[:25],
)
def test_no_line_is_wider_than_80_columns(command, monkeypatch, line):
    def offline(*_, **__):
        raise OSError("offline")

    monkeypatch.setattr(pooch, "retrieve", offline)
    outcome = command(*line.split())
    assert outcome.status == 0
    assert 40 < max(map(width_of, outcome.out.splitlines())) <= 80


def test_a_wider_terminal_shows_more_and_json_shows_all(command, monkeypatch):
    narrow = command("cluster", "modes.csv", "--kind", "two-mode").out
    monkeypatch.setenv("COLUMNS", "110")
    wide = command("cluster", "modes.csv", "--kind", "two-mode").out
    assert 80 < max(map(width_of, wide.splitlines())) <= 110
    assert all("--format csv or json" in text for text in (narrow, wide))
    assert json.loads(command("cluster", "chain.csv", "--format", "json").out)["states"] == NAMES


def test_numbers_that_do_not_fit_go_on_below():
    numbers = [f"{j}.0000" for j in range(25)]
    parts = text_table([["name", *numbers]], left=[0]).split("\n\n")
    assert [cell for part in parts for cell in part.removeprefix("name").split()] == numbers
    assert max(map(len, parts)) <= 80


def test_the_summary_answers_before_the_table(command):
    lead, table, key = command("cluster", "chain.csv", "--refine").out.split("\n\n")
    assert re.match(r"5 clusters of 60 states.*\n.*very clear.*\n.*\nNext: ", lead)
    assert all(f"\n{heading}: " in f"\n{key}" for heading in re.split(r"  +", table.splitlines()[0])[2:-1])


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not installed")
@pytest.mark.parametrize("line", ["table1 --refine", f"simulate --sizes {MANY_SIZES}"], ids=["table1", "simulate"])
def test_latex_fits_an_articles_page(command, tmp_path, line):
    assert command(*line.split(), "--samples", 2, "--workers", 1, "--out", "table.tex").status == 0
    (tmp_path / "page.tex").write_text(r"\documentclass{article}\begin{document}\input{table}\end{document}")
    log = subprocess.run(["pdflatex", "-halt-on-error", "page.tex"], capture_output=True, text=True, check=True).stdout
    assert "Overfull" not in log
    assert "(1 page" in log
