"""Estimates and 95 % intervals from a matrix of independent units by sums.

It imports nothing else of seekdecode. docs/reference/intervals.md has the same methods as formulas.
"""
