"""Settings for the tests and for the examples in docstrings."""

import os

# Several test processes share the cores, and no test needs a screen.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")
