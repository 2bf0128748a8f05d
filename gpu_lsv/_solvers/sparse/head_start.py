"""The search for a gap and the first cut make the same Lanczos run. This carries it from the one to the other."""

from typing import NamedTuple

from .lanczos import LongLanczos
from .node import SparseNode


class Begun(NamedTuple):
    node: SparseNode
    run: LongLanczos  # on its LᵀL


class HeadStart:
    """It belongs to one chain, and holds a run on all of its visited states until that is taken."""

    def __init__(self) -> None:
        self._begun: Begun | None = None

    def leave(self, begun: Begun) -> None:
        self._begun = begun

    def take(self, size: int) -> Begun | None:
        """The run from its first step again, if it was made on so many states."""
        begun, self._begun = self._begun, None
        return Begun(begun.node, begun.run.rewound()) if begun and begun.node.size == size else None
