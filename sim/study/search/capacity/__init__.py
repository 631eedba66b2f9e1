"""Finding the load, or the value of a key, at which a scenario just meets its targets."""
