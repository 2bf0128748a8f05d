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
    min_population: float | None = None

    @classmethod
    def checked(
        cls,
        tau: object,
        *,
        n_clusters: object = None,
        min_coupling: object = None,
        refine: object = False,
        min_population: object = None,
    ) -> "Rule":
        rules = {"tau": tau, "n_clusters": n_clusters, "min_coupling": min_coupling}
        given = [name for name, value in rules.items() if value is not None]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} are different rules for when to stop. Give only one.")
        if not isinstance(refine, bool | np.bool_):
            raise InputError(f"refine must be True or False, not {refine!r}.")
        k = None if n_clusters is None else whole_number("n_clusters", n_clusters, 1)
        rule = cls(n_clusters=k, refine=bool(refine), min_population=_checked_floor(min_population, k, bool(refine)))
        if k is not None:
            return rule
        if min_coupling is not None and min_population is not None:
            raise InputError(
                "min_coupling and min_population cannot both be kept. Give n_clusters with min_population."
            )
        if min_coupling is not None:
            return replace(rule, min_coupling=check_number("min_coupling", min_coupling, 1))
        if tau is None or (isinstance(tau, str) and tau == "auto"):
            return replace(rule, tau="auto")
        return replace(rule, tau=check_number("tau", tau, also=", such as 0.1, or 'auto'"))


def _checked_floor(min_population: object, k: int | None, refine: bool) -> float | None:
    if min_population is None:
        return None
    least = check_number("min_population", min_population, 1, also=", a share of the time such as 0.005")
    if not refine:
        raise InputError("min_population is kept by moving states between clusters. Add refine=True (--refine).")
    if k is not None and k * least > 1:
        raise InputError(f"{k} clusters cannot each hold {least:g} of the time. Lower min_population or n_clusters.")
    return least
