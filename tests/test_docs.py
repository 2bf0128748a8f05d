"""The examples in the README and the manual run as written."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from reference import blocks

from gpu_lsv._cli.parser import build_parser

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("chain.csv", blocks([4, 3, 3], coupled=0.01), delimiter=",")
    Path("flights.txt").write_text("a b 9\nb c 9\nc a 9\nc d 1\nd e 9\ne f 9\nf d 9\n")
    Path("steps.txt").write_text("\n".join("0101100101232332232301" * 5))
    yield
    plt.close("all")


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page, "python")], ids=lambda page: page.name)
def test_python(page, capsys):
    """A comment after a print is what it must print."""
    code = "\n".join(examples(page, "python"))
    exec(compile(code, str(page), "exec"), {})
    printed = capsys.readouterr().out
    assert all(claim in printed for claim in re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE))


@pytest.mark.parametrize(
    "line",
    sorted({line for page in PAGES for line in re.findall(r"^gpu-lsv (.*)", "".join(examples(page, "sh")), re.M)}),
)
def test_commands(command, line):
    words = shlex.split(line, comments=True)
    arguments = build_parser().parse_args(words)
    # These need a GPU, a cluster or the network, and have tests of their own.
    if not {"cupy", "--scheduler", "examples", "doctor"} & set(words):
        assert command(*words, *(["--samples", 2] if hasattr(arguments, "samples") else [])).status == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
