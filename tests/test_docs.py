"""The examples in the README and the manual run as written."""

import doctest
import json
import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from reference import blocks

from gpu_lsv._cli.parser import build_parser

ROOT = Path(__file__).parent.parent
PYTHON_AND_OUTPUT = r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    np.savetxt("chain.csv", blocks([4, 3, 3], coupled=0.01), delimiter=",")
    Path("flights.txt").write_text("a b 9\nb c 9\nc a 9\nc d 1\nd e 9\ne f 9\nf d 9\n")
    Path("steps.txt").write_text("\n".join("0101100101232332232301" * 5))
    yield
    plt.close("all")


def assert_prints(printed, shown):
    """Three dots stand for what depends on the machine."""
    assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), (
        f"shown:\n{shown}\nprinted:\n{printed}"
    )


@pytest.mark.filterwarnings("ignore::FutureWarning:anndata", "ignore::DeprecationWarning:anndata")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page, "python")], ids=lambda page: page.name)
def test_python(page, capsys):
    """A block prints the comments after its prints, and then the block of text that follows it."""
    names = {}
    for code, output in re.findall(PYTHON_AND_OUTPUT, page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL):
        for package in re.findall(r"^(?:from|import) (deeptime|anndata)", code, re.MULTILINE):
            pytest.importorskip(package)
        exec(compile(code, str(page), "exec"), names)
        comments = re.findall(r"^print\(.*\)  # (.*\n)", code, re.MULTILINE)
        printed = re.sub(r" +\n", "\n", capsys.readouterr().out)
        assert_prints(printed, "".join(comments) + output)


@pytest.mark.parametrize(
    "block", [block for page in PAGES for block in examples(page, "console")], ids=lambda each: each[6:16]
)
def test_terminals(command, block):
    """`cat` shows a file that the later commands read."""
    for line, shown in re.findall(r"^\$ (.*)\n((?:[^$\n].*\n|\n)*)", block, re.MULTILINE):
        program, *words = shlex.split(line)
        if program == "cat":
            Path(*words).write_text(shown)
        else:
            outcome = command(*words)
            assert_prints(outcome.err + outcome.out, shown)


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
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / (file or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
def test_notebooks_are_stored_with_small_outputs_and_no_paths(path):
    text = path.read_text(encoding="utf-8")
    assert all(cell["execution_count"] for cell in json.loads(text)["cells"] if cell["cell_type"] == "code")
    assert "image/png" in text
    assert len(text) < 300_000
    assert not re.search(r"[ \"'(]/(home|root|tmp|usr|work|Users)/|site-packages", text)
