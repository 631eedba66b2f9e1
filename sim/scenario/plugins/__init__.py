"""Classes that a scenario picks by name: built-in ones, and users' own."""
