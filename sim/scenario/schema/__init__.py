"""The keys of a scenario, with their types, ranges and defaults."""
