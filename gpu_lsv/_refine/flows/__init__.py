"""The stationary flow between states, which is all that moves and mergers know of a chain."""
