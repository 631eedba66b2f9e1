"""Verdicts on a result, and notes for its user."""
