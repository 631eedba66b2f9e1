"""From counts to metrics, differences and pooled seeds, and what searches find."""
