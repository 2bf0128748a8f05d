"""The communities of a network: their search, their test against chance, and their result."""
