"""Checks of numeric arguments."""

import math
import numbers

from .._backend import to_host
from .._errors import InputError


def check_number(name: str, value: object, most: float = math.inf, also: str = "") -> float:
    """A finite number from 0 to `most`. `also` names what else the argument may be."""
    if getattr(value, "ndim", None) == 0:
        value = to_host(value).item()
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and 0 <= number <= most:
            return number
    span = "of at least 0" if math.isinf(most) else f"from 0 to {most:g}"
    raise InputError(f"{name} must be a finite number {span}{also}, not {value!r}.")
