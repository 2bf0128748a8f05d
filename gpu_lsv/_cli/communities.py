"""``gpu-lsv communities``."""

from argparse import Namespace

from .._api import communities
from .files import check_outputs, read_file, write_result
from .output import note


def run(arguments: Namespace) -> int:
    check_outputs(arguments)
    network, found, _ = read_file(arguments)
    note(found)
    write_result(communities(network, n_clusters=arguments.n_clusters, resolution=arguments.resolution), arguments)
    return 0
