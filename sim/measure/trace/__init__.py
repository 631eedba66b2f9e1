"""Writing a run's packets, slots and frames to Parquet."""
