"""Random numbers by counter: draw n of a frame is a hash of the stream, the frame and n.

So a frame is the same in any block and on any core. The hash is SplitMix64's.
"""

import math

import numpy as np
from numpy import uint64

from phy.kernels.build import helper

_STEP = uint64(0x9E3779B97F4A7C15)
_HALF = uint64(32)


@helper
def bits(key: uint64, number: int) -> uint64:
    """Return 64 random bits, which also serve as the key of a stream of their own."""
    value = key + uint64(number) * _STEP + _STEP
    value = (value ^ value >> uint64(30)) * uint64(0xBF58476D1CE4E5B9)
    value = (value ^ value >> uint64(27)) * uint64(0x94D049BB133111EB)
    return value ^ value >> uint64(31)


@helper
def below(word: uint64, count: int) -> uint64:
    """Map the upper half of a random word to 0 … count - 1."""
    return (word >> _HALF) * uint64(count) >> _HALF


@helper
def uniform(word: uint64) -> float:
    """Map a random word to the open interval from 0 to 1."""
    return float((np.int64(word >> uint64(12)) + 0.5) * 2.0**-52)


@helper
def normal(key: uint64, number: int) -> float:
    """Return a standard normal number by Box and Muller, from draws 2n and 2n + 1."""
    radius = math.sqrt(-2 * math.log(uniform(bits(key, 2 * number))))
    return radius * math.cos(2 * math.pi * uniform(bits(key, 2 * number + 1)))
