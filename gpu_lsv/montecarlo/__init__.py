"""The paper's random ensembles, and Monte Carlo runs of the algorithm on them."""

from ._ensemble import Ensemble
from ._report import Report, Row
from ._score import count_errors
from ._studies import simulate, table1

__all__ = ["Ensemble", "Report", "Row", "count_errors", "simulate", "table1"]
