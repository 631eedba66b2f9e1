"""Speed (`make bench`) and agreement with reference values (`make validate`)."""
