"""Randomness, as named streams of one seed."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

_WORD, _POOL = 2**64 - 1, 4


def stream(seed: int, name: str, *index: int) -> np.random.Generator:
    """Return the generator that belongs to `name` and `index`, whatever else has been drawn."""
    # These words are what SeedSequence makes of a seed and a spawn key, in twice the time.
    words = _words(seed)
    words += [0] * (_POOL - len(words)) + [zlib.crc32(name.encode())]
    for each in index:
        words += _words(each)
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(np.array(words, np.uint32))))


def _words(number: int) -> list[int]:
    if number < 0:
        raise ValueError(f"a seed or an index is 0 or more; got {number}")
    return [number] if number < 2**32 else [number % 2**32, *_words(number >> 32)]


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
