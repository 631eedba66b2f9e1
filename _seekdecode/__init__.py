"""What `phy`, `mac` and `sim` share without knowing each other. None of it is public."""
