"""The ways to stop splitting, and the run that applies one of them."""
