"""The solver for one large sparse chain."""
