"""The split tree of one chain, as the user sees it."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array, Host
from .._backend import Backend
from .._rules.solution import Solution


@dataclass(frozen=True, eq=False)
class Split:
    """One step of the algorithm. `Result.tree` is a tuple of these, parents before children.

    Attributes
    ----------
    states : (m,) array
        The states that were split, ascending.
    sigma : float
        The second smallest singular value of I − dnf(T[states]).
    vector : (m,) array
        Its left singular vector u, of unit length, with its first nonzero entry positive.
    sides : two arrays
        The states where u is positive and where it is negative. With `refine`, these are the
        sides after the cut's repair.
    parent : int or None
        The place in the tree of the split that made this set; None for the root.
    depth : int
        The number of splits above this one.
    bound : float
        1 − σ√m, where m counts the nonzero entries of u. In dnf(T[states]), weighted by |u|, at
        least one side of the sign cut keeps at least this share of its flow.

    If the result has `lumps`, then σ is the lumped chain's, each lump's entry of u is shared among its states by π,
    and the bound is NaN.
    """

    states: Array
    sigma: float
    vector: Array
    sides: tuple[Array, Array]
    parent: int | None
    depth: int
    bound: float


def exported(backend: Backend, array: Host) -> Array:
    """A copy for the user, in the backend's library."""
    return backend.put(array.copy())


def splits_of(solution: Solution, backend: Backend) -> tuple[Split, ...]:
    """For a batch of one."""
    tree: list[Split] = []
    for splits in solution.forest.rounds:
        for j, (start, size) in enumerate(zip(splits.nodes.start, splits.nodes.size, strict=True)):
            states, u, side = (flat[start : start + size] for flat in (splits.nodes.states, splits.u, splits.side))
            # Split s made nodes 2s + 1 and 2s + 2.
            parent = (int(splits.ids[j]) - 1) // 2 if tree else None
            sigma = float(splits.sigma[j])
            tree.append(
                Split(
                    states=exported(backend, states),
                    sigma=sigma,
                    vector=exported(backend, u),
                    sides=(backend.put(states[side == 0]), backend.put(states[side == 1])),
                    parent=parent,
                    depth=0 if parent is None else tree[parent].depth + 1,
                    bound=np.nan if solution.lumps else float(1 - sigma * np.sqrt(np.count_nonzero(u))),
                )
            )
    return tuple(tree)
