"""How a validated chain is stored and multiplied, dense or sparse."""
