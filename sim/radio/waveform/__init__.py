"""Real bits and samples: the transmitter, and the receivers that decode them."""
