"""How far the coarse matrix is from the chain that it stands for, by their relaxation times."""

import numpy as np

from .._arrays import Host
from .._text import figure

# The matrix may miss the slowest time by this share without a note, and any other by the larger share.
_SLOWEST_ERROR = 0.1
_OTHER_ERROR = 0.25
UNCHECKED = (
    "The chain's own slowest times could not be found, since there are too many or they lie too close together. "
    "The timescales are those of the matrix, and may be far off. Ask for fewer clusters, with refine."
)


def disagreement(of_matrix: Host, of_chain: Host, step: float) -> str | None:
    """A note on the slowest time that is off. Times within one `step` are as good as equal."""
    ours, own = np.maximum(of_matrix, step), np.maximum(of_chain, step)
    allowed = np.where(np.arange(len(own)) == 0, _SLOWEST_ERROR, _OTHER_ERROR)
    is_off = ~np.isclose(ours, own, rtol=allowed, atol=0, equal_nan=True)
    if not is_off.any():
        return None
    j = int(is_off.argmax())
    others = f" In all, {is_off.sum()} of its times are off." if is_off.sum() > 1 else ""
    return (
        f"The matrix does not keep the chain's timescale number {j + 1}: it has {figure(of_matrix[j])} for "
        f"{figure(of_chain[j])}, which is {_how_far(ours[j], own[j])}.{others} The timescales hold, but "
        "the matrix and the lifetimes may be off by as much. No barrier may part some of the clusters, or a drift may "
        "carry the chain through them. Use refine, try another number of clusters, or rely on the passage times."
    )


def _how_far(ours: float, own: float) -> str:
    if np.isinf(ours) or np.isinf(own):
        return "no match at all"
    if ours < own / 10 or ours > 2 * own:
        return f"{figure(max(ours / own, own / ours))} times too {'short' if ours < own else 'long'}"
    return f"{100 * abs(ours / own - 1):.0f} % too {'short' if ours < own else 'long'}"
