"""The fields GF(2^m), as multiplication tables."""

import contextlib
import functools
import hashlib

import numpy as np
from numpy.typing import ArrayLike

from _seekdecode.cache import cache_root
from mac.arrays import Symbols


class Field:
    """GF(2^bits) as galois defines it: for 8 bits, modulo the polynomial 0x11D.

    A payload is cut into symbols of `bits` bits, highest bit first.
    """

    def __init__(self, bits: int = 8) -> None:
        if bits not in range(1, 9):
            raise ValueError(f"a field has 1 to 8 bits; got {bits}")
        self.bits, self.order = bits, 1 << bits
        self.products: Symbols = _products(bits)
        """(order, order): the product of any two elements."""
        self.inverses: Symbols = (self.products == 1).argmax(axis=1).astype(np.uint8)

    def to_symbols(self, bits: Symbols) -> Symbols:
        """Map bits (rows, n m) to symbols (rows, n)."""
        if self.bits == 8:
            return np.packbits(bits, axis=1)
        groups = bits.reshape(len(bits), bits.shape[1] // self.bits, self.bits)
        return np.packbits(groups, axis=2)[:, :, 0] >> np.uint8(8 - self.bits)

    def to_bits(self, symbols: Symbols) -> Symbols:
        """Undo `to_symbols`."""
        if self.bits == 8:
            return np.unpackbits(symbols, axis=1)
        rows, count = symbols.shape
        groups = np.unpackbits(symbols, axis=1).reshape(rows, count, 8)[:, :, 8 - self.bits :]
        return groups.reshape(rows, count * self.bits)

    def elements(self, values: ArrayLike) -> Symbols:
        """Return `values` as an array of symbols, or raise if one is not in the field."""
        array = np.asarray(values)
        symbols = array.astype(np.uint8, copy=False)
        exact = symbols is array or np.array_equal(symbols, array)
        if not exact or (self.bits < 8 and symbols.max(initial=0) >= self.order):
            raise ValueError(f"elements of GF({self.order}) run from 0 to {self.order - 1}")
        return symbols

    def precode(self, payloads: ArrayLike, coefficients: ArrayLike) -> Symbols:
        """Multiply every symbol of row i of the bits `payloads` (rows, n m) by coefficients[i]."""
        bits = np.ascontiguousarray(payloads, np.uint8)
        factors = np.ascontiguousarray(self.elements(coefficients))
        if bits.ndim != 2 or bits.shape[1] % self.bits or factors.shape != bits.shape[:1]:
            raise ValueError(
                f"each payload is a row of {self.bits}-bit symbols with one coefficient"
            )
        if bits.max(initial=0) > 1:
            raise ValueError("a payload holds only zeros and ones")
        rows = factors.astype(np.intp) * self.order
        return self.to_bits(self.products.take(rows[:, None] + self.to_symbols(bits)))


@functools.cache
def _products(bits: int) -> Symbols:
    """Return galois's table, kept on disk because galois compiles for seconds in each process."""
    path = cache_root() / "fields" / f"gf-{bits}.bin"
    try:
        stored = path.read_bytes()
    except OSError:
        stored = b""
    digest, table = stored[:32], stored[32:]
    if len(table) != 4**bits or hashlib.sha256(table).digest() != digest:
        import galois

        elements = galois.GF(2**bits).elements
        table = np.asarray(elements[:, None] * elements, np.uint8).tobytes()
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(hashlib.sha256(table).digest() + table)
    return np.frombuffer(table, np.uint8).reshape(1 << bits, -1).copy()
