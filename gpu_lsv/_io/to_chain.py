"""From what a file holds to its chain, with an account of how it was read."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._chains.sparse_algebra import without_loops
from .._errors import InputError
from .._input.build import from_counts, from_two_mode
from .._input.objects import Chain
from .._input.rates import from_rates, looks_like_rates
from .._input.trajectories import count_steps, missing_names, process_of
from .._text import plural
from .content import Edges, Runs
from .meaning.checks import check_counts
from .options import Options


class Reading(NamedTuple):
    chain: Chain
    account: str  # of how it was read
    runs: Runs | None = None  # if it was a trajectory


def reading_of(found: Chain | Edges | Runs, options: Options) -> Reading:
    if isinstance(found, Runs):
        return _of_runs(found, options)
    if isinstance(found, Edges):
        return _of_edges(found, options)
    return _of_matrix(found, options)


def _allow(kind: str, options: Options, *, is_grid: bool = False) -> None:
    """Every option that was given must apply to this kind."""
    for flag, given, kinds in (
        ("--undirected", options.undirected, ("edges",)),
        ("--lag", options.lag and options.kind not in ("matrix", "edges"), ("trajectory",)),
        ("--transpose", options.transpose and not is_grid, ("matrix", "edges")),
        ("--missing", options.missing is not None, ("trajectory", "edges", "two-mode")),
        ("--weight", "weight" in options.columns, ("edges", "trajectory", "two-mode")),
        (
            "--source, --target, --state, --time or --id",
            options.columns.keys() - {"weight"},
            ("edges", "trajectory", "two-mode"),
        ),
        ("--kind rates", options.kind == "rates", ("matrix", "edges", "trajectory")),
    ):
        if given and kind not in kinds:
            raise InputError(f"{flag} applies to --kind {' or '.join(kinds)}, and this is read as {kind}.")
    if options.kind not in (None, "rates", kind):
        raise InputError(f"Its format holds {kind}, so it cannot be read with --kind {options.kind}.")


def _account(what: str, chain: Chain, *remarks: str) -> str:
    return "; ".join([f"read as {what} of {plural(chain.matrix.shape[-1], 'state')}", *filter(None, remarks)])


def _of_runs(runs: Runs, options: Options) -> Reading:
    _allow("trajectory", options, is_grid=runs.is_grid)
    counts = count_steps(runs.steps, options.lag or 1, options.missing)
    check_counts(counts)
    sizes = f"{plural(round(counts.matrix.sum()), 'step')} in {plural(len(runs.steps.starts), 'run')}"
    dropped = missing_names(options.missing)
    if gaps := [code for code, state in enumerate(runs.steps.states) if state is None or str(state) in dropped]:
        sizes += f", without {plural(int(np.isin(runs.steps.codes, gaps).sum()), 'missing frame')}"
    if options.kind == "rates":
        if runs.steps.stays is None:
            raise InputError("Rates need the time of each frame. Save a row for each, and name its time with --time.")
        account = _account("a process in continuous time", counts, sizes, *runs.remarks)
        return Reading(process_of(runs.steps, options.missing), account, runs)
    account = _account("a trajectory", counts, sizes, *runs.remarks)
    return Reading(from_counts(_absorbed(counts, options)), account, runs)


def _of_edges(edges: Edges, options: Options) -> Reading:
    if edges.modes is not None and options.kind in (None, "two-mode"):
        _allow("two-mode", replace(options, undirected=False))
        chain = from_counts(Chain(edges.weights + edges.weights.T, tuple(edges.sources), edges.modes))
        return Reading(chain, _account("a two-mode network", chain, plural(edges.number, "edge"), *edges.remarks))
    if options.kind == "two-mode" and edges.sources is not edges.targets:
        _allow("two-mode", options)
        chain = from_two_mode(edges.weights, rows=edges.sources, columns=edges.targets)
        return Reading(chain, _account("a two-mode network", chain, plural(edges.number, "edge"), *edges.remarks))
    _allow("edges", options)
    matrix, is_undirected = edges.weights, edges.undirected or options.undirected
    if is_undirected:
        matrix = matrix + without_loops(matrix).T
    counts = Chain(matrix.T if options.transpose else matrix, tuple(edges.sources), step=options.lag)
    check_counts(counts)
    sizes = plural(edges.number, "undirected edge" if is_undirected else "directed edge")
    if options.kind == "rates":
        return Reading(from_rates(counts), _account("a list of rates", counts, sizes, *edges.remarks))
    account = _account("an edge list", counts, sizes, *edges.remarks)
    return Reading(from_counts(_absorbed(counts, options)), account)


def _of_matrix(chain: Chain, options: Options) -> Reading:
    if chain.modes is not None:
        _allow("two-mode", options)
        return Reading(chain, _account("a two-mode network", chain))
    _allow("matrix", options)
    if options.transpose:
        chain = replace(chain, matrix=chain.matrix.T if chain.matrix.ndim == 2 else chain.matrix.mT)
    chain = replace(chain, step=options.lag)
    names = "numbered from 0" if chain.states is None else "named by the file"
    if options.kind == "rates" or (0 not in chain.matrix.shape and looks_like_rates(chain.matrix)):
        return Reading(from_rates(chain), _account("a rate matrix", chain, names))
    return Reading(_absorbed(chain, options), _account("a matrix", chain, names))


def _absorbed(chain: Chain, options: Options) -> Chain:
    """With --absorbing, a state that is entered and never left stays where it is."""
    if not options.absorbing:
        return chain
    matrix = chain.matrix
    if matrix.ndim != 2:
        raise InputError("--absorbing is for one chain, and this file holds a stack.")
    is_end = (np.ravel(matrix.sum(axis=1)) == 0) & (np.ravel(matrix.sum(axis=0)) > 0)
    # Where all the other rows have one sum, such as 100, it gets that too.
    sums = np.ravel(matrix.sum(axis=1))
    loops = sparse.diags_array(is_end * (100.0 if np.allclose(sums[sums != 0], 100, rtol=0.02) else 1.0))
    return replace(chain, matrix=matrix + (loops if sparse.issparse(matrix) else loops.toarray()))
