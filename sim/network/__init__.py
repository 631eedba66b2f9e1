"""The SimPy processes: traffic, terminals, the link and the gateway."""
