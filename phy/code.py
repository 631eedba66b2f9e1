"""A binary linear code, given by its parity checks."""

import functools
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phy import gf2, kernels
from phy.arrays import Bits, Indices
from phy.graph import tanner_graph


class Code:
    """The words of `length` bits in which the bits at each of `checks` add up to 0.

    Checks may depend on each other: there are length - rank message bits. The encoder is
    systematic, with the message as far to the left as the checks allow.
    """

    punctured = 0
    """Variables of the graph, after the first `length`, that are not sent."""

    def __init__(self, length: int, checks: Iterable[Sequence[int]]) -> None:
        self.length = length
        self.checks = tuple(tuple(sorted(int(bit) for bit in check)) for check in checks)
        for number, check in enumerate(self.checks):
            if len(set(check)) < len(check) or not all(0 <= bit < length for bit in check):
                raise ValueError(f"check {number} must name distinct bits from 0 to {length - 1}")
        self.graph = tanner_graph(length, self.checks)

    @classmethod
    def from_matrix(cls, parity_check: ArrayLike) -> "Code":
        """Return the code of a matrix H of zeros and ones, shaped (checks, length)."""
        matrix = np.asarray(parity_check)
        if matrix.ndim != 2 or not np.isin(matrix, (0, 1)).all():
            raise ValueError("a parity-check matrix has two dimensions and holds only 0 and 1")
        return cls(matrix.shape[1], [np.flatnonzero(row).tolist() for row in matrix])

    @property
    def parity_check(self) -> Bits:
        """H, shaped (checks, length + punctured)."""
        matrix = np.zeros((len(self.checks), self.length + self.punctured), np.uint8)
        for row, check in zip(matrix, self.checks, strict=True):
            row[list(check)] = 1
        return matrix

    @functools.cached_property
    def message_positions(self) -> Indices:
        """Where the message stands in a decoder's estimate."""
        return np.setdiff1d(np.arange(self.length), self._span.pivots).astype(np.int64)

    @property
    def message_bits(self) -> int:
        """k = length - rank."""
        return self.message_positions.size

    @property
    def rate(self) -> float:
        """k / length."""
        return self.message_bits / self.length

    def encode(self, messages: ArrayLike) -> Bits:
        """Map messages (..., k) to codewords (..., length)."""
        bits = gf2.as_bits(messages, self.message_bits, "a message")
        flat = bits.reshape(-1, self.message_bits)
        words = kernels.linear.multiply(flat, self._generator, self.length)
        return words.reshape(*bits.shape[:-1], self.length)

    @functools.cached_property
    def _span(self) -> gf2.Span:
        return gf2.Span(sum(1 << bit for bit in check) for check in self.checks)

    @functools.cached_property
    def _generator(self) -> NDArray[np.uint64]:
        """Each reduced check gives its pivot, a parity bit, as a sum of message bits."""
        message = self.message_positions
        columns = np.zeros((-(-self.length // 64), message.size), np.uint64)
        columns[message // 64, np.arange(message.size)] = 1 << (message % 64).astype(np.uint64)
        for check in self._span.reduced():
            word, bit = divmod(check.bit_length() - 1, 64)
            columns[word] |= gf2.unpack(check, self.length)[message].astype(np.uint64) << bit
        return columns
