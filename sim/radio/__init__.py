"""From a frame's bursts to its packets' fates. Nothing here knows of time, YAML or scenarios."""
