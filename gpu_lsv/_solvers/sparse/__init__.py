"""The solver for one large sparse chain, on the CPU."""
