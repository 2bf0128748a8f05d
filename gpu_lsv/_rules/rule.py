"""The user's choice of when to stop splitting."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .._errors import InputError, whole_number
from .._input.arguments import check_number

Tau = float | Literal["auto"]


@dataclass(frozen=True)
class Rule:
    """When to stop splitting: exactly one of the first three is set."""

    tau: Tau | None = None
    n_clusters: int | None = None
    min_coupling: float | None = None
    refine: bool = False

    @classmethod
    def checked(cls, tau: object, n_clusters: object, min_coupling: object, refine: object) -> "Rule":
        rules = {"tau": tau, "n_clusters": n_clusters, "min_coupling": min_coupling}
        given = [name for name, value in rules.items() if value is not None]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} are different rules for when to stop. Give only one.")
        if not isinstance(refine, bool | np.bool_):
            raise InputError(f"refine must be True or False, not {refine!r}.")
        rule = cls(refine=bool(refine))
        if n_clusters is not None:
            return replace(rule, n_clusters=whole_number("n_clusters", n_clusters, 1))
        if min_coupling is not None:
            return replace(rule, min_coupling=check_number("min_coupling", min_coupling, 1))
        if tau is None or (isinstance(tau, str) and tau == "auto"):
            return replace(rule, tau="auto")
        return replace(rule, tau=check_number("tau", tau, also=", such as 0.1, or 'auto'"))
