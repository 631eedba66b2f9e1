"""Randomness, as named streams of one seed."""

import zlib

import numpy as np


def stream(seed: int, name: str, *index: int) -> np.random.Generator:
    """Return the generator that belongs to `name` and `index`, whatever else has been drawn."""
    sequence = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(name.encode()), *index))
    return np.random.Generator(np.random.PCG64(sequence))
