"""``gpu-lsv cluster``."""

from argparse import Namespace

from .._api import cluster, cluster_batch
from .._errors import InputError
from .._input.build import largest_component
from .._input.counts import counts_of
from .._io.weights import as_probabilities
from .._results.kinetics import Clock
from .._rules.rule import Rule
from .._text import plural
from .extras import frame_records
from .files import check_outputs, read_file, write_result
from .formats import FORMAT_VERSION, format_batch
from .output import chosen_format, emit, note

_RULE = ("tau", "n_clusters", "min_coupling", "refine", "min_population")
_FOR_ONE_CHAIN = ("plot", "largest_component", "memberships", "kinetics", "uncertainty", "validate")


def run(arguments: Namespace) -> int:
    options = {name: getattr(arguments, name) for name in (*_RULE, "solver", "backend", "device")}
    Rule.checked(**{name: options[name] for name in _RULE})
    check_outputs(arguments)
    _check_extras(arguments)
    chain, found, runs = read_file(arguments)
    if arguments.assign and runs is None:
        raise InputError(f"--assign labels the frames of a trajectory, and this was {found}. For states, use --out.")
    if arguments.validate and runs is None:
        raise InputError(f"--validate tests the chain on its runs, and this was {found}. Give the trajectory.")
    if (arguments.validate or arguments.uncertainty) and chain.is_continuous and runs is not None:
        raise InputError("--validate and --uncertainty need steps of one length. Leave them out, or --kind rates.")
    chain = as_probabilities(chain, force=arguments.normalize)
    if chain.matrix.ndim == 3:
        if flags := [f"--{name.replace('_', '-')}" for name in _FOR_ONE_CHAIN if getattr(arguments, name)]:
            raise InputError(f"{flags[0]} is for one chain, and this file holds a stack.")
        batch = cluster_batch(chain.matrix, **options)
        note(f"read a stack of {plural(len(batch), 'chain')}; solver {batch.solver}, backend {batch.backend}")
        emit(format_batch(batch, chosen_format(arguments)), arguments.out)
        return 0

    if arguments.largest_component:
        chain = largest_component(chain, strong=arguments.largest_component == "strong")
        found += f"; {chain.matrix.shape[0]:,} states in the largest component"
    note(found)
    if arguments.uncertainty and runs is None and counts_of(chain) is None:
        raise InputError("--uncertainty needs runs or counts, and this file holds neither. Give it the trajectory.")
    if arguments.dt is not None:
        Clock.of(chain).with_step(arguments.dt)
    result = cluster(chain, **options)
    note(f"solver {result.solver}, backend {result.backend}")
    if arguments.assign and runs is not None:
        emit(frame_records(result, runs, FORMAT_VERSION), arguments.assign)
    write_result(result, arguments, runs)
    return 0


def _check_extras(arguments: Namespace) -> None:
    if arguments.dt is not None and not (arguments.kinetics or arguments.uncertainty):
        raise InputError("--dt gives the unit of the times that --kinetics prints. Add --kinetics.")
    if arguments.assign == "-" and arguments.out in (None, "-"):
        raise InputError("--assign and the result would both go to standard output. Give one of them a file.")
    if arguments.assign and chosen_format(Namespace(out=arguments.assign, format=None)) not in ("csv", "table"):
        raise InputError(f"--assign writes a table, so {arguments.assign} must end in .csv, .tsv or .xlsx.")
