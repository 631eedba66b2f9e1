"""Looking into a trace: stories, pictures and the explorer."""
