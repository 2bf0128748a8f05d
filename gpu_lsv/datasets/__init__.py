"""The chains of the paper's examples, and three textbook potentials.

Courtois's matrix, the Deep South network and the potentials are built in. The others belong to those who made
them, and are fetched on first use, or read from the folder that GPU_LSV_DATA names.
"""

from collections.abc import Callable

from .._arrays import Host
from .._errors import InputError
from .._input.build import from_counts, from_two_mode
from .._input.objects import Chain
from . import _builtin, _fetch, _landscapes

__all__ = ["NAMES", "load"]

_POTENTIALS: dict[str, Callable[[], Host]] = {
    "triple_well": _landscapes.triple_well,
    "muller_brown": _landscapes.muller_brown,
    "prinz": _landscapes.prinz,
}
NAMES = ("courtois", "deep_south", "airports", "authors", "ph300", "ph500", "celegans", *_POTENTIALS)


def load(name: str) -> Chain:
    """One of the chains in `NAMES`.

    A potential is a Metropolis walk between the neighbours of a grid, with its states in row order. "triple_well"
    has 30 × 30 points at β = 1.67, "muller_brown" 30 × 30 at β = 0.06, and "prinz" 100 at β = 1.

    Raises `OSError`, with the ways to get the file, if it is neither here nor to be downloaded.

    Examples
    --------
    >>> import gpu_lsv
    >>> gpu_lsv.datasets.load("deep_south").modes
    (18, 14)
    """
    if name not in NAMES:
        raise InputError(f"There is no data set {name!r}. There are: {', '.join(NAMES)}.")
    if name in _POTENTIALS:
        return Chain(_landscapes.metropolis(_POTENTIALS[name]()).toarray())
    if name == "courtois":
        return Chain(_builtin.courtois())
    if name == "deep_south":
        return from_two_mode(
            _builtin.deep_south(),
            rows=[f"woman {i}" for i in range(1, 19)],
            columns=[f"event {j}" for j in range(1, 15)],
        )
    chain = _fetch.read(name)
    return chain if name == "authors" else from_counts(chain)
