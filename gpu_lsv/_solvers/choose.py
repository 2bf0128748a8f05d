"""The solvers by name, and by the chains' storage."""

from .._chains.protocol import Chains
from .._chains.sparse import SparseChain
from .._errors import InputError
from .dense.krylov import solve_krylov
from .dense.svd import solve_svd
from .interface import Solver
from .sparse.solver import SparseSolver

_DENSE: dict[str, Solver] = {"krylov": solve_krylov, "svd": solve_svd}


def dense_solver(name: str, also: tuple[str, ...] = ()) -> tuple[str, Solver]:
    """The solver's own name and the solver. `also` names other choices that the caller has."""
    if name not in ("auto", *_DENSE):
        choices = ", ".join(map(repr, ["auto", *_DENSE, *also]))
        raise InputError(f"solver must be one of {choices}, not {name!r}.")
    name = "krylov" if name == "auto" else name
    return name, _DENSE[name]


def usual_solver(chains: Chains) -> Solver:
    """For chains that are stored as these are."""
    return SparseSolver() if isinstance(chains, SparseChain) else solve_krylov
