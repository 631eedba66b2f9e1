"""The output folder, its points, and the journals of unfinished work."""
