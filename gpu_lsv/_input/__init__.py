"""From what a user has (objects, counts, trajectories, arguments) to a validated chain."""
