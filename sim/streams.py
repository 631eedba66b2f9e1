"""Randomness, as named streams of one seed."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

_WORD = 2**64 - 1


def stream(seed: int, name: str, *index: int) -> np.random.Generator:
    """Return the generator that belongs to `name` and `index`, whatever else has been drawn."""
    sequence = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(name.encode()), *index))
    return np.random.Generator(np.random.PCG64(sequence))


def derived_seed(seed: int, name: str, number: int) -> int:
    """Return the seed of another, independent run. It is not one that a sweep over seeds has."""
    return int(stream(seed, name, number).bit_generator.random_raw())


def uniform(key: int, *counters: Any) -> Any:
    """Return a number in (0, 1) that depends on its arguments alone, by SplitMix64's mixer.

    The counters are whole numbers from 0, or arrays of them as `uint64`.
    """
    word: Any = key
    for counter in counters:
        word = (((counter + 1) * 0x9E3779B97F4A7C15 & _WORD) + word) & _WORD
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 & _WORD
        word = (word ^ word >> 27) * 0x94D049BB133111EB & _WORD
        word ^= word >> 31
    return ((word >> 12) + 0.5) / 2**52


def keys(seed: int, *names: str) -> NDArray[np.uint64]:
    """Return the key of each named stream, for kernels that draw by counter."""
    return np.array([derived_seed(seed, name, 0) for name in names], np.uint64)
