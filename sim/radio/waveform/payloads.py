"""Users' bytes as payload bits: a length, the bytes and padding, all scrambled."""

import numpy as np

from mac.seeds import scramble
from phy.arrays import Bits


def _prefix(payload_bits: int) -> int:
    return 1 if payload_bits // 8 <= 256 else 2


def capacity(payload_bits: int) -> int:
    """Return how many bytes fit."""
    return payload_bits // 8 - _prefix(payload_bits)


def embed(data: bytes, seed: int, payload: Bits) -> None:
    """Write `data` over the start of a random `payload`."""
    framed = scramble(len(data).to_bytes(_prefix(payload.size), "big") + data, seed)
    payload[: 8 * len(framed)] = np.unpackbits(np.frombuffer(framed, np.uint8))


def extract(payload: Bits, seed: int) -> bytes:
    """Undo `embed`."""
    framed = scramble(np.packbits(payload[: payload.size // 8 * 8]).tobytes(), seed)
    prefix = _prefix(payload.size)
    return framed[prefix : prefix + int.from_bytes(framed[:prefix], "big")]
