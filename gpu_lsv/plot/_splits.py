"""Pictures of how the clusters were found: the tree of splits, and the singular values."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Host
from .._backend import to_host
from .._errors import whole_number
from .._results.result import Result
from .._rules.clarity import WINDOW
from .._rules.walls import with_slow_walls
from .._solvers.spectrum.values import resolution, smallest_values
from ._style import ACCENT, INK, axes_for, solution_of, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Beyond so many clusters the boxes of the splits would overlap, and beyond the larger number those of the leaves.
_MOST_SIGMAS = 16
_MOST_SIZES = 60
_USUAL_COUNT = 20
_BOX = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": INK}


@dataclass
class _Fork:
    clusters: list[int]  # below it
    text: str = ""
    branches: list["_Fork"] = field(default_factory=list)
    depth: int = 0
    x: float = 0.0


def tree(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """The tree of splits, with σ at each split and the size of each cluster at its leaf.

    With `refine`, each cluster follows the side of a split that most of its states were on. A split that was
    undone is left out, and clusters that were parted afterwards hang from a fork marked "refined".
    """
    solution_of(result, "one tree of splits")
    ax = axes_for(ax)
    forks, k = _forks(result), result.n_clusters
    leaves = [fork for fork in forks if not fork.branches]
    bottom = max(fork.depth for fork in forks)
    for place, leaf in enumerate(leaves):
        leaf.x, leaf.depth = place, bottom
    style = {"ha": "center", "va": "center", "fontsize": np.clip(64 / k, 5, 9)}
    for fork in reversed([fork for fork in forks if fork.branches]):
        fork.x = (fork.branches[0].x + fork.branches[-1].x) / 2
        for branch in fork.branches:
            ax.plot([fork.x, branch.x, branch.x], [fork.depth, fork.depth, branch.depth], color=INK, linewidth=1)
        if k <= _MOST_SIGMAS:
            ax.text(fork.x, fork.depth, fork.text, bbox=_BOX, **style)
    if k <= _MOST_SIZES:
        _name_leaves(ax, leaves, result, style)
    else:
        ax.set_xticks([])
    ax.set(xlim=(-0.7, k - 0.3), ylim=(bottom + max(0.4, bottom / 12), -0.4), yticks=[], xlabel="cluster")
    ax.set_title("Splits, and the states in each cluster")
    ax.spines[:].set_visible(False)
    return ax


def _name_leaves(ax: "Axes", leaves: list[_Fork], result: Result, style: dict[str, Any]) -> None:
    sizes, is_crowded = np.bincount(result._labels + 1)[1:], len(leaves) > _MOST_SIGMAS
    box = _BOX | {"edgecolor": "none" if is_crowded else ACCENT, "boxstyle": f"round,pad={0.05 if is_crowded else 0.2}"}
    for leaf in leaves:
        ax.text(leaf.x, leaf.depth, str(sizes[leaf.clusters[0]]), bbox=box, rotation=90 * is_crowded, **style)
    names = [str(leaf.clusters[0]) for leaf in leaves]
    ax.set_xticks(range(len(leaves)), names, fontsize=style["fontsize"], rotation=90 * is_crowded)
    ax.tick_params(length=0)


def _forks(result: Result) -> list[_Fork]:
    """Parents before children, and from left to right. The leaves are the result's own clusters."""
    splits, labels = result.tree, result._labels
    # A split is known by its parent and its first state, which is also the first of one of the parent's sides.
    split_of = {(split.parent, int(split.states[0])): number for number, split in enumerate(splits)}
    forks, waiting = [], [(_Fork(list(range(result.n_clusters))), 0 if splits else None)]
    while waiting:
        fork, number = waiting.pop()
        if len(fork.clusters) > 1 and number is not None:
            sides = [to_host(side) for side in splits[number].sides]
            groups = _by_majority(fork.clusters, [labels[side] for side in sides])
            following = [split_of.get((number, int(side[0]))) for side in sides]
            if not all(groups):
                waiting.append((fork, following[0 if groups[0] else 1]))
                continue
            fork.text = f"σ = {splits[number].sigma:.2g}"
        else:
            groups = [[cluster] for cluster in fork.clusters] if len(fork.clusters) > 1 else []
            fork.text, following = "refined", [None] * len(groups)
        fork.branches = [_Fork(group, depth=fork.depth + 1) for group in groups]
        forks.append(fork)
        waiting += reversed(list(zip(fork.branches, following, strict=True)))
    return forks


def _by_majority(clusters: list[int], sides: list[Host]) -> list[list[int]]:
    """The clusters that have more states on the first side, and the others. `sides` holds the states' labels."""
    first, second = (np.bincount(side + 1, minlength=max(clusters) + 2)[1:] for side in sides)
    return [[j for j in clusters if first[j] >= second[j]], [j for j in clusters if first[j] < second[j]]]


def spectrum(result: Result, *, count: int = _USUAL_COUNT, ax: "Axes | None" = None) -> "Axes":
    """The `count` smallest singular values of I − T after the null one, and τ.

    The default count is raised if the gap after the clusters would not be in the picture.
    """
    chains = solution_of(result, "a gap in the spectrum").chains
    ax = axes_for(ax)
    if count == _USUAL_COUNT:
        count = max(count, result.n_clusters + WINDOW)
    with chains.backend.active():
        chains = with_slow_walls(chains)
        values = smallest_values(chains, whole_number("count", count, 1))
        floor = chains.exit_rate * resolution(chains.visited.sum(axis=1))
    ax.semilogy(np.arange(len(values)) + 2, np.maximum(values, floor), "o", color=INK)
    if result.tau:
        where = " in the lumped chain" if result.lumps else ""
        ax.axhline(result.tau, color=ACCENT, linestyle="--", label=f"τ = {result.tau:.3g}{where}")
        ax.legend(loc="lower right")
    whole_ticks(ax.xaxis)
    ax.set(title="Singular values of I − T", xlabel="rank, from the smallest", ylabel="σ")
    return ax
