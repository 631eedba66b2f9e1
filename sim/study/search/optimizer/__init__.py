"""Finding the best policy, or the best values of some keys."""
