"""The dense solvers by name."""

from .._errors import InputError
from .dense.krylov import solve_krylov
from .dense.svd import solve_svd
from .interface import Solver

_DENSE: dict[str, Solver] = {"krylov": solve_krylov, "svd": solve_svd}


def dense_solver(name: str, also: tuple[str, ...] = ()) -> tuple[str, Solver]:
    """The solver's own name and the solver. `also` names other choices that the caller has."""
    if name not in ("auto", *_DENSE):
        choices = ", ".join(map(repr, ["auto", *_DENSE, *also]))
        raise InputError(f"solver must be one of {choices}, not {name!r}.")
    name = "krylov" if name == "auto" else name
    return name, _DENSE[name]
