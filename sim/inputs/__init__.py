"""From data files to plain records: logs, sites, curves and orbital elements."""
