"""Counting what a run does, and what follows from the counts."""
