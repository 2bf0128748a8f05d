"""One solver for a Laplacian, in laplacian.py. On it: π, hitting chances and times, and Perron values."""
