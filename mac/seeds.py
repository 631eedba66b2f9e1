"""What follows from a terminal's seed. The receiver rebuilds all of it from the header."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mac.arrays import Indices, Symbols
from mac.field import Field


def coefficients(field: Field, seeds: ArrayLike, slots: ArrayLike) -> Symbols:
    """Return the precoding coefficient of each (seed, slot), uniform on the non-zero elements."""
    from mac import kernels

    keys = _pairs(seeds, slots)
    out = np.empty(keys[0].size, np.uint8)
    kernels.draw_coefficients(*keys, field.order, out)
    return out


def interleavers(length: int, seeds: ArrayLike, slots: ArrayLike) -> NDArray[np.uint16]:
    """Return a permutation of range(length) for each (seed, slot), shaped (replicas, length)."""
    from mac import kernels

    if length > 1 << 16:
        raise ValueError(f"an interleaver has at most 65,536 positions; got {length}")
    keys = _pairs(seeds, slots)
    out = np.zeros((keys[0].size, length), np.uint16)
    kernels.draw_interleavers(*keys, out)
    return out


def scramble(data: bytes, seed: int) -> bytes:
    """XOR `data` with the seed's sequence, so that equal data looks random. Its own inverse."""
    sequence = np.random.PCG64(seed).random_raw(-(-len(data) // 8)).astype("<u8").view(np.uint8)
    return bytes(np.frombuffer(data, np.uint8) ^ sequence[: len(data)])


def _pairs(seeds: ArrayLike, slots: ArrayLike) -> tuple[Indices, Indices]:
    pair = np.array(seeds, np.int64), np.array(slots, np.int64)
    if pair[0].ndim != 1 or pair[0].shape != pair[1].shape:
        raise ValueError("seeds and slots are two lists of the same length")
    return pair
