"""The schema of a scenario, its units, and loading."""
