"""Vectors over GF(2), held as the bits of integers."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from phy.arrays import Bits

_MEMBERS = [tuple(bit for bit in range(8) if byte >> bit & 1) for byte in range(256)]


class Span:
    """All XORs of the vectors added so far."""

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self._rows: dict[int, int] = {}
        for vector in vectors:
            self.add(vector)

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, vector: int) -> bool:
        return not self._remainder(vector)

    @property
    def pivots(self) -> list[int]:
        """The highest bit of each basis vector."""
        return sorted(self._rows)

    def add(self, vector: int) -> bool:
        """Add `vector`, and return whether it was new."""
        remainder = self._remainder(vector)
        if remainder:
            self._rows[remainder.bit_length() - 1] = remainder
        return bool(remainder)

    def reduced(self) -> list[int]:
        """Return the basis in which each pivot occurs in one vector only."""
        earlier = 0
        for pivot in self.pivots:
            for bit in members(self._rows[pivot] & earlier):
                self._rows[pivot] ^= self._rows[bit]
            earlier |= 1 << pivot
        return [self._rows[pivot] for pivot in self.pivots]

    def _remainder(self, vector: int) -> int:
        while row := self._rows.get(vector.bit_length() - 1):
            vector ^= row
        return vector


def members(vector: int) -> Sequence[int]:
    """Return the positions of the set bits, lowest first."""
    if vector < len(_MEMBERS):
        return _MEMBERS[vector]
    found = []
    while vector:
        lowest = vector & -vector
        found.append(lowest.bit_length() - 1)
        vector ^= lowest
    return found


def pack(bits: Bits) -> list[int]:
    """Return each row of `bits` as an integer, with the first element as the lowest bit."""
    rows = np.packbits(bits, axis=1, bitorder="little")
    data, size = rows.tobytes(), rows.shape[1]
    return [int.from_bytes(data[at : at + size], "little") for at in range(0, len(data), size)]


def unpack(vector: int, length: int) -> Bits:
    """Undo `pack` for one row."""
    data = np.frombuffer(vector.to_bytes(-(-length // 8), "little"), np.uint8)
    return np.unpackbits(data, count=length, bitorder="little")


def dependencies(vectors: Iterable[int]) -> list[int]:
    """Return a basis of the sets of `vectors` whose XOR is zero. Bit i stands for vector i."""
    rows: dict[int, tuple[int, int]] = {}
    found = []
    for index, vector in enumerate(vectors):
        rest, members = vector, 1 << index
        while row := rows.get(rest.bit_length()):
            rest, members = rest ^ row[0], members ^ row[1]
        if rest:
            rows[rest.bit_length()] = rest, members
        else:
            found.append(members)
    return found


def as_bits(values: ArrayLike, length: int, what: str) -> Bits:
    """Return `values` as bits shaped (..., length), or say why they are not."""
    array = np.asarray(values)
    bits = array.astype(np.uint8, copy=False)
    exact = bits is array or np.array_equal(bits, array)
    if bits.shape[-1:] != (length,) or not exact or bits.max(initial=0) > 1:
        raise ValueError(f"{what} is {length} zeros and ones; got an array of shape {array.shape}")
    return bits
