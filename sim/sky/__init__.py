"""Geometry and link budgets. Lengths are in km, and positions turn with the Earth."""
