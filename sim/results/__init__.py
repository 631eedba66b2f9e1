"""Metrics, traces, and the ways to look at them."""
