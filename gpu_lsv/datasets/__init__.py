"""The chains of the paper's examples.

Courtois's matrix and the Deep South network are built in. The others belong to those who made
them, and are fetched on first use, or read from the folder that GPU_LSV_DATA names.
"""

from .._errors import InputError
from .._input.build import from_counts, from_two_mode
from .._input.objects import Chain
from . import _builtin, _fetch

__all__ = ["NAMES", "load"]

NAMES = ("courtois", "deep_south", "airports", "authors", "ph300", "ph500", "celegans")


def load(name: str) -> Chain:
    """One of the chains in `NAMES`.

    Raises `OSError`, with the ways to get the file, if it is neither here nor to be downloaded.

    Examples
    --------
    >>> import gpu_lsv
    >>> gpu_lsv.datasets.load("deep_south").modes
    (18, 14)
    """
    if name not in NAMES:
        raise InputError(f"There is no data set {name!r}. There are: {', '.join(NAMES)}.")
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
