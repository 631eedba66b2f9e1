"""From YAML or Python to text values that know their line, and reading those with units."""
