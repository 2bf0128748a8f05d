"""The command's arguments."""

import argparse
from collections.abc import Callable
from typing import Any

from .. import __version__

Group = argparse._ArgumentGroup

_COLUMNS = {
    "source": "where each edge begins; a column is a heading, or a number from 1",
    "target": "where each edge ends",
    "weight": "the weight of each edge or step, or none",
    "state": "the states of a trajectory",
    "time": "their order: a column, several as in year,month, or none for the file's order",
    "id": "the run that each row belongs to: a column, several as in subject,trial, or none",
}


def _tau(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number, such as 0.1, nor 'auto'") from None


def _listed(convert: Callable[[str], Any]) -> dict[str, Any]:
    """An option whose values are separated by spaces or commas."""

    class Listed(argparse.Action):
        def __call__(self, parser: Any, namespace: Any, values: Any, option: Any = None) -> None:
            try:
                setattr(namespace, self.dest, [convert(part) for value in values for part in value.split(",") if part])
            except (ValueError, argparse.ArgumentTypeError) as error:
                raise argparse.ArgumentError(self, str(error)) from None

    return {"nargs": "+", "action": Listed}


def _add_computing(command: argparse.ArgumentParser, *solvers: str) -> Group:
    group = command.add_argument_group("computing")
    group.add_argument(
        "--solver", choices=("auto", "krylov", "svd", *solvers), default="auto", help="all give the same clusters"
    )
    group.add_argument(
        "--backend", choices=("auto", "numpy", "cupy"), default="auto", help="auto: a working GPU, else the CPU"
    )
    group.add_argument("--device", type=int, metavar="N", help="the index of the GPU")
    return group


def _add_output(command: argparse.ArgumentParser, *formats: str) -> Group:
    group = command.add_argument_group("output")
    group.add_argument("--format", choices=("table", *formats), help="default: by the ending of --out, else table")
    group.add_argument("--out", metavar="FILE", help="write the result there, not to standard output")
    return group


def _add_refine(group: Group | argparse.ArgumentParser) -> None:
    group.add_argument("--refine", action="store_true", help="repair the cuts by moving states between clusters")


def _add_study(command: argparse.ArgumentParser) -> None:
    command.set_defaults(module="study")
    command.add_argument("--samples", type=int, default=1000, metavar="N", help="for each row (default: 1000)")
    command.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    _add_refine(command)
    group = _add_computing(command)
    group.add_argument("--batch-size", type=int, metavar="N", help="samples held at once (default: suits the backend)")
    group.add_argument("--workers", type=int, metavar="N", help="how many cores to use (default: every allowed one)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    group.add_argument("--checkpoint", metavar="FILE", help="save progress there, and resume from it")
    _add_output(command, "json", "csv", "latex").add_argument("--quiet", action="store_true", help="no progress bar")


def _add_reading(command: argparse.ArgumentParser) -> Group:
    command.add_argument(
        "file",
        metavar="FILE",
        nargs="+",
        help="a table, array or graph, packed or not; - for standard input; several for several runs",
    )
    group = command.add_argument_group("reading (needed only where the file leaves doubt)")
    group.add_argument(
        "--kind",
        choices=("matrix", "edges", "two-mode", "trajectory", "rates"),
        help="what the file holds; rates also counts the time spent in runs",
    )
    group.add_argument("--variable", metavar="NAME", help="of a .mat or .npz file")
    group.add_argument("--sheet", metavar="NAME", help="of a workbook")
    group.add_argument("--undirected", action="store_true", help="each edge counts in both directions")
    group.add_argument("--transpose", action="store_true", help="swap rows and columns, or reverse each edge")
    group.add_argument(
        "--lag", type=int, metavar="N", help="of a trajectory, in steps (default: 1); with --kind, that of counts"
    )
    group.add_argument("--encoding", metavar="NAME", help="such as cp1251")
    names = {"tab": "\t", "\\t": "\t", "space": " "}
    group.add_argument(
        "--delimiter", type=lambda text: names.get(text, text), metavar="CHAR", help="a character, tab or space"
    )
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    group.add_argument("--header", action=argparse.BooleanOptionalAction, help="whether the first row holds names")
    group.add_argument("--fill-blanks", action="store_true", help="blank cells mean 0")
    for role, what in _COLUMNS.items():
        group.add_argument(f"--{role}", metavar="COLUMN", help=what)
    group.add_argument("--missing", metavar="VALUE", action="append", help="marks a frame without a state, as NA does")
    group.add_argument("--absorbing", action="store_true", help="a state without a row is never left")
    return group


def _add_cluster(command: argparse.ArgumentParser) -> None:
    command.set_defaults(module="cluster")
    group = command.add_argument_group("when to stop (give one at most)")
    group.add_argument("--tau", type=_tau, help="split while sigma <= TAU (default: auto, from the spectral gap)")
    group.add_argument("--n-clusters", type=int, metavar="K", help="make K clusters")
    group.add_argument("--min-coupling", type=float, metavar="W", help="keep the coupling matrix's diagonal at least W")
    _add_refine(command)
    command.add_argument(
        "--min-population", type=float, metavar="SHARE", help="with --refine, the least share of time in a cluster"
    )
    group = _add_reading(command)
    group.add_argument("--normalize", action="store_true", help="divide each row by its sum, whatever it looks like")
    group.add_argument("--largest-component", choices=("strong", "weak"), help="cluster that component only")
    _add_computing(command, "sparse")
    group = _add_result_output(command)
    group.add_argument(
        "--kinetics", action="store_true", help="add populations, lifetimes, timescales and passage times"
    )
    group.add_argument("--uncertainty", action="store_true", help="add 90%% intervals, from the runs or the counts")
    group.add_argument("--validate", action="store_true", help="add a Chapman-Kolmogorov test on the runs")
    group.add_argument("--dt", type=float, metavar="TIME", help="how long one step of the chain (one lag) lasts")
    group.add_argument("--assign", metavar="OUT", help="write the cluster of each frame of a trajectory there")


def _add_communities(command: argparse.ArgumentParser) -> None:
    command.set_defaults(module="communities", assign=None, kinetics=False, uncertainty=False, validate=False)
    command.add_argument("--n-clusters", type=int, metavar="K", help="make K communities (default: by modularity)")
    command.add_argument(
        "--resolution", type=float, default=1.0, metavar="R", help="above 1 gives more communities (default: 1)"
    )
    _add_reading(command)
    _add_result_output(command)


def _add_result_output(command: argparse.ArgumentParser) -> Group:
    group = _add_output(command, "json", "csv")
    group.add_argument("--plot", metavar="FILE", help="draw the result: .png, .svg or .pdf")
    group.add_argument("--memberships", action="store_true", help="add how far each state belongs to each cluster")
    return group


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gpu-lsv",
        description="Find clusters in Markov chains with Cole and Kirkland's Left Singular Vector algorithm.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"gpu-lsv {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, text: str) -> argparse.ArgumentParser:
        # An abbreviation that works today would break when a flag is added.
        return commands.add_parser(name, help=text, description=text[0].upper() + text[1:] + ".", allow_abbrev=False)

    _add_cluster(add("cluster", "cluster the chain in a file"))
    _add_communities(add("communities", "find the communities of the network in a file"))

    table1 = add("table1", "reproduce the paper's Monte Carlo Table 1")
    table1.add_argument(
        "--as-stated", action="store_true", help="use the stated sizes in rows 1 and 2, not those really run"
    )
    _add_study(table1)

    simulate = add("simulate", "run random ensembles, over lists of q and tau")
    simulate.add_argument(
        "--ensemble", **_listed(str), default=["ncue"], metavar="NAME", help="ncue (default), ncbe or both"
    )
    simulate.add_argument(
        "--sizes", **_listed(int), default=[100, 100, 50, 25], metavar="N", help="default: 100 100 50 25"
    )
    simulate.add_argument("--p", type=float, default=0.95, help="the mean entry within a cluster (default: 0.95)")
    simulate.add_argument(
        "--q", **_listed(float), default=[0.05], help="the mean entry between clusters (default: 0.05)"
    )
    simulate.add_argument("--tau", **_listed(_tau), default=["auto"], help="numbers or auto (default)")
    _add_study(simulate)

    examples = add("examples", "run the paper's examples, and compare with its numbers")
    examples.set_defaults(module="examples")
    _add_computing(examples, "sparse")

    doctor = add("doctor", "report versions and devices, and check that all backends and solvers agree")
    doctor.set_defaults(module="doctor")
    doctor.add_argument("--device", type=int, metavar="N", help="the index of the GPU")
    doctor.add_argument("--benchmark", action="store_true", help="also time Table 1 on the CPU and the GPU")
    doctor.add_argument("--samples", type=int, default=1000, metavar="N", help="a row, for --benchmark (default: 1000)")
    return parser
