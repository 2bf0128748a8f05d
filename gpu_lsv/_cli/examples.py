"""``gpu-lsv examples``."""

from argparse import Namespace

import numpy as np

from .. import datasets
from .._api import cluster
from .._backend import to_host
from .._layout import text_table, wrapped
from .._results.result import Result
from ..datasets._printed import EXAMPLES, Example
from .output import note

_HALF_A_DIGIT = 0.5e-4 + 1e-12
_KEY = (
    "Each column is a cluster. stays: the chance that a step ends in the same cluster (the diagonal of W_v). "
    "unweighted: the same for W_1. long run: its Perron value."
)


def run(arguments: Namespace) -> int:
    verdicts, backend = [], ""
    for example in EXAMPLES:
        heading = f"{example.data}, tau = {example.tau:g}"
        try:
            chain = datasets.load(example.data)
        except OSError as error:
            print(f"{heading}: skipped\n")
            note(str(error))
            continue
        result = cluster(
            chain, example.tau, solver=arguments.solver, backend=arguments.backend, device=arguments.device
        )
        rows, agrees = compare(example, result)
        verdicts.append(agrees)
        backend = result.backend
        print(f"{heading}: {'agrees' if agrees else 'DIFFERS'}", text_table(rows, left=(0, 1)), sep="\n")
        print(f"{wrapped(example.erratum)}\n" if example.erratum else "")
    closing = f"{sum(verdicts)} of {len(verdicts)} examples agree with the paper to the printed digits."
    if skipped := len(EXAMPLES) - len(verdicts):
        closing += f" {skipped} were skipped."
    print(wrapped(_KEY, closing))
    note(f"backend {backend}")
    return 0 if all(verdicts) else 1


def compare(example: Example, result: Result) -> tuple[list[list[str]], bool]:
    """Our numbers above the paper's, both by cluster size, and whether they agree."""
    ours = [np.array([len(members) for members in result.members]), *result._diagonals]
    ours.append(to_host(result.guarantees.perron_values))
    paper = [
        np.array(text.split(), float) for text in (example.sizes, example.diag_wv, example.diag_w1, example.perron)
    ]
    width = max(len(ours[0]), len(paper[0]))
    rows, agrees = [], len(ours[0]) == len(paper[0])
    for name, computed, printed in zip(("size", "stays", "unweighted", "long run"), ours, paper, strict=True):
        if printed.size:
            pair = computed[np.lexsort((ours[1], ours[0]))], printed[np.lexsort((paper[1], paper[0]))]
            agrees = agrees and bool(np.abs(pair[0] - pair[1]).max() <= _HALF_A_DIGIT)
            for source, values in zip(("ours", "paper"), pair, strict=True):
                cells = [f"{value:.{0 if name == 'size' else 4}f}" for value in values]
                title = f"  {name}" if source == "ours" else ""
                padding = [""] * (width - len(cells))
                rows.append([title, source, *cells, *padding])
    return rows, agrees
