"""Recorded traffic: a log of times and terminals, as servers, sniffers and loggers write it."""
