"""``gpu-lsv cluster``."""

from argparse import Namespace

from .._api import cluster, cluster_batch
from .._errors import InputError
from .._input.build import largest_component
from .._io.weights import as_probabilities
from .._rules.rule import Rule
from .._text import plural
from .files import check_outputs, read_file, write_result
from .formats import format_batch
from .output import chosen_format, emit, note

_RULE = ("tau", "n_clusters", "min_coupling", "refine")


def run(arguments: Namespace) -> int:
    options = {name: getattr(arguments, name) for name in (*_RULE, "solver", "backend", "device")}
    Rule.checked(*(options[name] for name in _RULE))
    check_outputs(arguments)
    chain, found = read_file(arguments)
    chain = as_probabilities(chain, force=arguments.normalize)
    if chain.matrix.ndim == 3:
        if arguments.plot or arguments.largest_component:
            raise InputError("--plot and --largest-component are for one chain, and this file holds a stack.")
        batch = cluster_batch(chain.matrix, **options)
        note(f"read a stack of {plural(len(batch), 'chain')}; solver {batch.solver}, backend {batch.backend}")
        emit(format_batch(batch, chosen_format(arguments)), arguments.out)
        return 0

    if arguments.largest_component:
        chain = largest_component(chain, strong=arguments.largest_component == "strong")
        found += f"; {chain.matrix.shape[0]:,} states in the largest component"
    note(found)
    result = cluster(chain, **options)
    note(f"solver {result.solver}, backend {result.backend}")
    write_result(result, arguments)
    return 0
