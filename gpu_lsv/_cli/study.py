"""``gpu-lsv table1`` and ``gpu-lsv simulate``."""

import contextlib
import logging
from argparse import Namespace
from typing import Any

from .._errors import BackendError, optional
from ..montecarlo import Ensemble, simulate, table1
from ..montecarlo._report import records_of
from .output import check_paths, chosen_format, emit, note

_PASSED_ON = ("samples", "seed", "refine", "solver", "backend", "device", "batch_size", "workers", "checkpoint")


def run(arguments: Namespace) -> int:
    check_paths(arguments, inputs=("checkpoint",), outputs=("out",))
    options: dict[str, Any] = {name: getattr(arguments, name) for name in _PASSED_ON} | {
        "progress": not arguments.quiet
    }
    with _client(arguments.scheduler) as client:
        if arguments.command == "table1":
            report = table1(as_stated=arguments.as_stated, executor=client, **options)
        else:
            ensembles = [
                Ensemble(kind, arguments.sizes, arguments.p, q) for kind in arguments.ensemble for q in arguments.q
            ]
            report = simulate(ensembles, arguments.tau, executor=client, **options)
    form = chosen_format(arguments)
    if form != "table" or arguments.out:
        note(f"solver {report.solver}, backend {report.backend}")
    emit(records_of(report) if form == "csv" else report.format(form), arguments.out)
    return 0


def _client(address: str | None) -> contextlib.AbstractContextManager[Any]:
    if address is None:
        return contextlib.nullcontext()
    distributed = optional("distributed", "dask")
    # It would log a traceback for a lost connection, which is reported as an error anyway.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BackendError(
            f"No Dask scheduler answers at {address} ({error}). Start one with 'dask scheduler', and give the "
            "address that it prints."
        ) from error
    if not client.nthreads():
        note(f"the cluster has no worker yet; waiting for one. Start it with: dask worker {address}")
    return client
