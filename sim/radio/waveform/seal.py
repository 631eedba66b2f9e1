"""A packet's own check, for when two terminals may have one seed, or an XOR may be wrong.

It is a hash of the seed and the payload. A CRC would not do: a clash leaves the solver with sums
of packets, and the XOR of three packets passes any CRC that each of them does.
"""

import hashlib

import numpy as np

from phy.arrays import Bits

SEAL_BITS = 32


def seal(payload: Bits, seed: int) -> Bits:
    salt = seed.to_bytes(8, "little")
    digest = hashlib.blake2s(payload.tobytes(), digest_size=SEAL_BITS // 8, salt=salt).digest()
    return np.unpackbits(np.frombuffer(digest, np.uint8))


def is_sealed(packet: Bits, seed: int) -> bool:
    return seal(packet[:-SEAL_BITS], seed).tobytes() == packet[-SEAL_BITS:].tobytes()
