"""The figures of a resampled chain's kinetic model.

The general methods allow for stiff and reducible chains, and take k + 3 eliminations. Counts seldom give such a chain,
and then one inverse gives everything, several times as fast: Z = (I − T + U)⁻¹, where U jumps to a random state.
"""

import contextlib
from typing import NamedTuple

import numpy as np

from .._arrays import Host
from .._backend import to_host
from .._chains.dense import DenseChains
from .._errors import ConvergenceError
from .._kinetics.clusters import Clusters
from .._kinetics.model import model_of
from .._kinetics.negatives import as_chain
from .._kinetics.passage import passage_steps
from .._kinetics.projection import Projected
from .._kinetics.timescales import relaxation_steps
from .._linalg.eigenvalues import eigenvalues_from_inverse
from .._linalg.method import NoSolution

# An inverse errs by the rounding of its largest entries, which leaves six digits to a state with this weight.
_LEAST_WEIGHT = 1e-9


class Figures(NamedTuple):
    """Of one chain, in steps."""

    populations: Host
    lifetimes: Host
    timescales: Host
    passage_times: Host

    @classmethod
    def unknown(cls, k: int) -> "Figures":
        return cls._make(np.full(shape, np.nan) for shape in (k, k, k - 1, (k, k)))


def is_plain(clusters: Clusters) -> bool:
    """Whether the chain is irreducible and not stiff. Its resamples have the same arcs, so they are alike."""
    is_irreducible = np.all(clusters.classes == 0)
    return bool(is_irreducible and clusters.accuracy is not None and clusters.log_pi.min() > np.log(_LEAST_WEIGHT))


def figures_of(clusters: Projected, *, is_plain: bool) -> Figures:
    chain, labels = clusters.source, clusters.given_labels
    if is_plain and isinstance(chain, DenseChains) and labels.min() >= 0 and clusters.k > 1:
        with contextlib.suppress(NoSolution, np.linalg.LinAlgError):
            return _from_inverse(_inverse(chain), np.eye(clusters.k)[labels])
    try:
        model = model_of(clusters)
        passages = np.column_stack([passage_steps(clusters, target) for target in range(clusters.k)])
    except (NoSolution, ConvergenceError):
        return Figures.unknown(clusters.k)
    return Figures(model.populations, model.lifetimes, relaxation_steps(model.best_decay), passages)


def _inverse(chain: DenseChains) -> Host:
    n = chain.visited.shape[1]
    return to_host(chain.backend.xp.linalg.inv(chain.backend.put(np.eye(n) + 1 / n) - chain.stack[0, :, :]))


def _from_inverse(inverse: Host, indicators: Host) -> Figures:
    pi = inverse.mean(axis=0)
    populations = pi @ indicators
    shares = indicators.T * pi / populations[:, None]
    slow = inverse @ indicators
    rates = _rates(shares @ slow, populations)
    steps = np.column_stack([_steps_to(target > 0, inverse, pi) for target in indicators.T])
    weight = np.sqrt(pi)[:, None]  # In these units a reversible chain is symmetric.
    decay = eigenvalues_from_inverse(weight * (inverse - pi) / weight.T, weight * slow, len(populations) - 1)
    return Figures(populations, 1 / rates.sum(axis=1), relaxation_steps(decay), shares @ steps)


def _rates(mean_inverse: Host, populations: Host) -> Host:
    """The projection is the model whose own inverse is the mean of the chain's."""
    k = len(populations)
    projected = (populations - np.eye(k)) @ np.linalg.inv(mean_inverse) * (1 - np.eye(k))
    rates = as_chain(projected, populations / populations[:, None], np.ones(k, bool))
    if rates is None:
        raise NoSolution
    return rates


def _steps_to(target: Host, inverse: Host, pi: Host) -> Host:
    """(n,) They are a constant less the potential of a charge on the target, such that they are 0 there."""
    charge = np.linalg.solve(inverse[np.ix_(target, target)], np.ones(target.sum()))
    return np.where(target, 0, 1 - inverse[:, target] @ charge) / (pi[target] @ charge)
