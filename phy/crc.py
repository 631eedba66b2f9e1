"""A cyclic redundancy check that stays linear."""

import functools

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phy import gf2, kernels
from phy.arrays import Bits

CRC_POLYNOMIALS = {8: 0x07, 16: 0x1021, 24: 0x864CFB, 32: 0x04C11DB7}


class Crc:
    """The remainder of payload(x) x^bits, with the first bit as the highest power.

    The register starts at zero and there is no final XOR, so the XOR of valid messages is valid.
    """

    def __init__(self, bits: int = 32) -> None:
        if bits not in CRC_POLYNOMIALS:
            raise ValueError(f"a CRC has 8, 16, 24 or 32 bits; got {bits}")
        self.bits = bits

    def append(self, payloads: ArrayLike) -> Bits:
        """Map payloads (rows, n) to messages (rows, n + bits)."""
        bits = gf2.as_bits(payloads, np.shape(payloads)[-1], "a payload")
        padded = np.hstack([bits, np.zeros((len(bits), self.bits), np.uint8)])
        padded[:, -self.bits :] = self.syndromes(padded)
        return padded

    def syndromes(self, messages: Bits) -> Bits:
        """Map messages (rows, n + bits) to (rows, bits), all zero for a valid message."""
        matrix = _remainders(self.bits, messages.shape[1])
        return kernels.linear.multiply(messages, matrix, self.bits)[:, ::-1]


def packed_syndromes(crc: Crc, messages: Bits) -> list[int]:
    """Return each message's syndrome as an integer."""
    matrix = _remainders(crc.bits, messages.shape[1])
    found: list[int] = kernels.linear.packed_product(messages, matrix)[:, 0].tolist()
    return found


@functools.cache
def _remainders(bits: int, length: int) -> NDArray[np.uint64]:
    """Return the remainder of each power of x, from x^(length - 1) down to 1."""
    remainders = [1]
    while len(remainders) < length:
        shifted = remainders[-1] << 1
        remainders.append(shifted ^ (shifted >> bits) * (1 << bits | CRC_POLYNOMIALS[bits]))
    return np.array([remainders[::-1]], np.uint64)
