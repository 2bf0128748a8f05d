"""Pictures of results and of Monte Carlo studies. They need the ``plot`` extra.

A function that draws one panel takes ``ax=`` and returns the Axes. The others return their Figure.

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
from ._trust import chapman_kolmogorov, uncertainty

__all__ = [
    "chapman_kolmogorov",
    "coupling",
    "implied_timescales",
    "iterations",
    "kinetics",
    "matrix",
    "memberships",
    "recovery",
    "spectrum",
    "tree",
    "uncertainty",
]
