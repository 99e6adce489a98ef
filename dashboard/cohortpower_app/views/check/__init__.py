"""Checks on the method: the tests' levels, and the published tables."""
