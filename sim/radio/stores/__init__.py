"""Tables and curves that are measured once, and cached."""
