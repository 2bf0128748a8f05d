"""Sets of states as a user names them: by name, by index or by a mask."""

import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import array_api_compat
import numpy as np

from .._arrays import Host
from .._backend import to_host
from .._errors import InputError, some
from .objects import in_order_of, is_instance


def set_of_each_state(sets: Any, states: Sequence[Hashable]) -> Host:
    """(n,) the number of each state's set, or -1. The sets must be disjoint, and none may be empty."""
    named = _with_titles(sets)
    finder, number = _Finder(states), np.full(len(states), -1)
    for j, (title, given) in enumerate(named):
        members = finder.members(given, title)
        if not members.size:
            raise InputError(f"Target {title} is empty. Give each target at least one state, or leave it out.")
        if (shared := members[number[members] >= 0]).size:
            raise InputError(
                f"Targets {named[number[shared[0]]][0]} and {title} overlap in "
                f"{some([repr(states[i]) for i in shared])}. A state can be in one target only."
            )
        number[members] = j
    return number


def _with_titles(sets: Any) -> list[tuple[str, Any]]:
    if isinstance(sets, Mapping) or is_instance(sets, "pandas", "DataFrame"):
        named = [(repr(title), each) for title, each in sets.items()]
    elif isinstance(sets, str | set | frozenset) or not isinstance(sets := _on_host(sets), Iterable):
        raise InputError(f"targets must be a list or a dict of sets of states, such as [[0, 1], [7]], not {sets!r}.")
    else:
        named = [(str(number), each) for number, each in enumerate(sets)]
    if not named:
        raise InputError("There are no targets. Give a list of sets of states, such as [[0, 1], [7]].")
    return named


def _on_host(value: Any) -> Any:
    return to_host(value).tolist() if array_api_compat.is_array_api_obj(value) else value


class _Finder:
    """A whole number is a name if any state is named by one, and otherwise an index."""

    def __init__(self, states: Sequence[Hashable]) -> None:
        self._states = states
        self._place = {name: j for j, name in enumerate(states)}
        if not any(isinstance(name, numbers.Real) for name in states):
            self._place |= {j: j for j in range(len(states))}

    def members(self, given: Any, title: str) -> Host:
        if is_instance(given, "pandas", "Series") and given.dtype.kind == "b":
            given = in_order_of(self._states, given, f"target {title}")
        given = _on_host(given)
        items = [given] if self._is_one(given) else [_on_host(each) for each in given]
        if items and all(isinstance(each, bool) for each in items):
            return self._of_mask(items, title)
        if unknown := [repr(each) for each in items if not self._is_known(each)]:
            raise InputError(
                f"Target {title} has states that the chain lacks: {some(unknown)}. Its states are "
                f"{some([repr(name) for name in self._states], 4)}."
            )
        if len(items) == len(self._states) > 2 and set(items) <= {0, 1}:
            raise InputError(f"Target {title} looks like a mask of zeros and ones. Give it the type bool.")
        return np.unique(np.array([self._place[each] for each in items], int))

    def _is_known(self, item: object) -> bool:
        try:
            return item in self._place
        except TypeError:  # A list cannot be a name.
            return False

    def _is_one(self, given: object) -> bool:
        return isinstance(given, str) or not isinstance(given, Iterable) or self._is_known(given)

    def _of_mask(self, flags: list[bool], title: str) -> Host:
        if len(flags) != len(self._states):
            raise InputError(
                f"Target {title} is a mask of length {len(flags):,}, and the chain has {len(self._states):,} states. "
                "Give a list with a whole mask for each target."
            )
        return np.flatnonzero(flags)
