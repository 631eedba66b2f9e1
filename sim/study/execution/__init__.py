"""Computing points, here or on a cluster."""
