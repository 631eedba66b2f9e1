"""Running many points: executors, stored results, stop rules and the capacity search."""
