"""Measuring: metrics, intervals, verdicts and traces."""
