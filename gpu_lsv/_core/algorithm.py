"""Algorithm 1 of Cole and Kirkland's paper."""

from .._arrays import Host
from .bisection import Bisection
from .threshold import with_slack


def split_below(tree: Bisection, tau: Host) -> None:
    """The Left Singular Vector algorithm, with one τ for each chain of the batch (B,).

    The paper recurses into one set of states at a time. Here all the sets of a level go together,
    which gives the same tree.
    """
    while True:
        limit = with_slack(tau)[tree.sample]
        # For each leaf S: σ, the second smallest singular value of I − dnf(T[S]), and its left vector u.
        tree.solve_leaves(limit)
        # A leaf with σ > τ is a cluster.
        chosen = tree.is_open & (tree.sigma <= limit)
        if not chosen.any():
            return
        # Every other leaf is divided by the signs of u, and |u| becomes the weights of its states.
        tree.grow(tree.cut(chosen))
