"""Randomness, as named streams of one seed."""

import zlib

import numpy as np
from numpy.typing import NDArray


def stream(seed: int, name: str, *index: int) -> np.random.Generator:
    """Return the generator that belongs to `name` and `index`, whatever else has been drawn."""
    sequence = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(name.encode()), *index))
    return np.random.Generator(np.random.PCG64(sequence))


def derived_seed(seed: int, name: str, number: int) -> int:
    """Return the seed of another, independent run. It is not one that a sweep over seeds has."""
    return int(stream(seed, name, number).bit_generator.random_raw())


def keys(seed: int, *names: str) -> NDArray[np.uint64]:
    """Return the key of each named stream, for kernels that draw by counter."""
    return np.array([derived_seed(seed, name, 0) for name in names], np.uint64)
