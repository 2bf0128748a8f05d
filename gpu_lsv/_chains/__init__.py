"""Validated chains, dense or sparse, and the ways to make one from what a user has."""
