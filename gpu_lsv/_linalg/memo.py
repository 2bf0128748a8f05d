"""A large chain's clusters, weights, memberships and kinetics need the same solves, which are made only once."""

from collections.abc import Callable, Hashable
from weakref import WeakKeyDictionary

from .._arrays import Host
from .._chains.sparse import SparseChain

_known: WeakKeyDictionary[SparseChain, dict[str, tuple[Hashable, Host]]] = WeakKeyDictionary()


def remembered(chain: SparseChain, what: str, solve: Callable[[], Host], arguments: Hashable = None) -> Host:
    """A copy of the solution. The chain keeps the latest of each kind for as long as it lives."""
    latest = _known.setdefault(chain, {})
    if (entry := latest.get(what)) is None or entry[0] != arguments:
        entry = latest[what] = arguments, solve()
    return entry[1].copy()
