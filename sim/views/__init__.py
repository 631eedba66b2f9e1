"""Presentation: tables, plots, the report and inspection. Nothing here changes a number."""
