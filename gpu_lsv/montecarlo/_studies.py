"""The two Monte Carlo studies: any sweep, and the paper's Table 1."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Host
from .._backend import to_host
from .._errors import InputError, whole_number
from .._rules.rule import Rule, Tau
from .._solvers.choose import dense_solver
from ._ensemble import Ensemble
from ._paper import PAPER_SAMPLES, RUN_SIZES, STATED_SIZES, TABLE_1, P
from ._report import Report, Row
from ._run import Resources, run
from ._score import STATISTICS
from ._work import Plan, Setting


def simulate(
    ensembles: Ensemble | Sequence[Ensemble],
    tau: Tau | Sequence[Tau] = "auto",
    *,
    samples: int = 1000,
    seed: int = 0,
    refine: bool = False,
    solver: str = "auto",
    backend: str = "auto",
    device: int | None = None,
    batch_size: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Report:
    """Table 1's statistics for each ensemble at each τ.

    Sample i depends only on the seed, the ensemble and i. The τ of one ensemble share their samples,
    and the numeric ones share one solve.

    Parameters
    ----------
    refine, solver, backend, device
        As for `cluster`. The default backend takes a working GPU unless the study is small.
    batch_size : int
        How many samples a process holds at once. By default this suits the backend.
    workers : int
        How many cores to use on the CPU, by threads or by local processes. By default, all that are allowed.
    executor : concurrent.futures.Executor or Dask client
        Run there instead. Each worker draws its own samples and picks its own backend.
    checkpoint : path
        Save finished chunks in this file, and resume from it.
    progress : bool
        Show a bar on standard error.

    Examples
    --------
    >>> from gpu_lsv.montecarlo import Ensemble, simulate
    >>> report = simulate(Ensemble("ncue", sizes=(30, 30), q=0.05), tau=[0.01, 0.5], samples=20)
    >>> [row.mean["clusters"] for row in report.rows]
    [1.0, 2.0]
    """
    listed = list(ensembles) if isinstance(ensembles, Sequence) else [ensembles]
    if not listed or not all(isinstance(each, Ensemble) for each in listed):
        raise InputError(f"Expected an Ensemble or a list of them, such as Ensemble('ncue'), not {ensembles!r}.")
    taus = tuple(Rule.checked(each, refine=refine).tau or 0.0 for each in _listed(tau))
    if not taus:
        raise InputError("tau lists no value. Give at least one, such as 0.5 or 'auto'.")
    resources = Resources(
        solver=solver,
        backend=backend,
        device=device,
        batch_size=batch_size,
        workers=workers,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
    )
    return _study([Setting(each, taus) for each in listed], samples, seed, refine, resources)[0]


def _listed(tau: Any) -> list[Any]:
    if hasattr(tau, "__dlpack__"):
        return list(np.atleast_1d(to_host(tau)))
    return list(tau) if isinstance(tau, Iterable) and not isinstance(tau, str) else [tau]


def table1(
    *,
    as_stated: bool = False,
    samples: int = 1000,
    seed: int = 0,
    refine: bool = False,
    solver: str = "auto",
    backend: str = "auto",
    device: int | None = None,
    batch_size: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Report:
    """Table 1 of the paper, from eight rows of independent samples, beside the printed values.

    Rows 1 and 2 use the sizes that the authors ran, 100, 100, 50 and 12. With `as_stated` they use
    25 for the last, as the paper's text says. The other options are those of `simulate`.

    Examples
    --------
    >>> import gpu_lsv
    >>> row = gpu_lsv.montecarlo.table1(samples=4).rows[0]
    >>> row.ensemble.sizes, row.paper["clusters"]
    ((100, 100, 50, 12), 2.97)
    """
    settings = [
        Setting(Ensemble(kind, STATED_SIZES if as_stated or number > 2 else RUN_SIZES, P, q), (tau,), stream=number)
        for number, (kind, q, tau, _) in enumerate(TABLE_1, 1)
    ]
    resources = Resources(
        solver=solver,
        backend=backend,
        device=device,
        batch_size=batch_size,
        workers=workers,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
    )
    report, scores = _study(settings, samples, seed, refine, resources)
    rows = []
    for row, values, (*_, printed) in zip(report.rows, scores, TABLE_1, strict=True):
        z = None if refine or samples < 2 else _named(_z_scores(values[:, 0], np.array(printed)))
        rows.append(replace(row, paper=_named(printed), z=z))
    if as_stated:
        notes = [
            "Rows 1 and 2 use the stated sizes 100, 100, 50, 25. The authors ran 12 for 25, so expect a difference."
        ]
    else:
        notes = ["Rows 1 and 2 use the sizes that the authors ran, 100, 100, 50, 12. The paper states 25 for 12."]
    if refine:
        notes.append("With refine this is not the paper's algorithm, so no agreement is tested, and W_v is W_pi.")
    return replace(report, rows=tuple(rows), notes=tuple(notes))


def _study(
    settings: list[Setting], samples: int, seed: int, refine: bool, resources: Resources
) -> tuple[Report, list[Host]]:
    plan = Plan(tuple(settings), whole_number("samples", samples, 1), whole_number("seed", seed, 0), bool(refine))
    scores, backend = run(plan, resources)
    rows = []
    for setting, values in zip(settings, scores, strict=True):
        for j, tau in enumerate(setting.taus):
            spread = values[:, j].std(axis=0, ddof=1) if samples > 1 else np.full(len(STATISTICS), np.nan)
            mean, stderr = _named(values[:, j].mean(axis=0)), _named(spread / math.sqrt(samples))
            rows.append(Row(setting.ensemble, tau, plan.samples, mean, stderr))
    return Report(tuple(rows), plan.seed, plan.refine, dense_solver(resources.solver)[0], backend), scores


def _named(values: Iterable[float]) -> dict[str, float]:
    return dict(zip(STATISTICS, map(float, values), strict=True))


def _z_scores(values: Host, printed: Host) -> Host:
    """Our mean less the paper's, in standard errors of that difference.

    The paper gives no spread, so ours stands for both. A small run may show none at all in a
    statistic that moves in whole steps, so there it is at least what the pooled mean implies.
    """
    count, mean = len(values), values.mean(axis=0)
    pooled = (count * mean + PAPER_SAMPLES * printed) / (count + PAPER_SAMPLES)
    variance = values.var(axis=0, ddof=1)
    for name, step in (("clusters", 1), ("recovered_percent", 100)):
        j = STATISTICS.index(name)
        variance[j] = max(variance[j], pooled[j] % step * (step - pooled[j] % step))
    return (mean - printed) / np.sqrt(np.maximum(variance, 1e-30) * (1 / count + 1 / PAPER_SAMPLES))
