"""Pictures of results and of Monte Carlo studies. They need the ``plot`` extra.

A function that draws one panel takes ``ax=`` and returns the Axes. `iterations` returns its Figure.

Examples
--------
>>> import gpu_lsv
>>> result = gpu_lsv.cluster(gpu_lsv.datasets.load("courtois"))
>>> gpu_lsv.plot.matrix(result).get_title()
'3 clusters'
"""

from ._kinetics import implied_timescales, kinetics, memberships
from ._matrices import coupling, iterations, matrix
from ._splits import spectrum, tree
from ._studies import recovery

__all__ = [
    "coupling",
    "implied_timescales",
    "iterations",
    "kinetics",
    "matrix",
    "memberships",
    "recovery",
    "spectrum",
    "tree",
]
