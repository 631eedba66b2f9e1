"""What a slot decoder is given, and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from phy import gf2, kernels
from phy.arrays import Bits, Floats, Singles
from phy.checks import Check
from phy.code import Code

MAX_USERS = 12
"""The largest collision that a slot decoder takes. Memory and time double with each user."""


_NOTHING = np.empty((0, 0), np.int64)


class Equation(NamedTuple):
    """`message` is the XOR of the messages of the users whose bits are set in `subset`."""

    subset: int
    message: Bits

    @property
    def users(self) -> list[int]:
        """The members of `subset`."""
        return list(gf2.members(self.subset))


@dataclass(frozen=True, eq=False)
class Slot:
    """The samples (N,) of one collision, and the gain of each user in it. Noise has variance 1."""

    samples: Floats
    gains: Floats

    def likelihoods(self, known: Sequence[tuple[int, Bits]] = ()) -> Singles:
        """Return exp(-(y - h·x)² / 2) as (N, 2^users), with each row scaled to a maximum of 1.

        Bit k of a column's index is user k's code bit. Each of `known` is a subset and the XOR of
        its codewords, and rules out the columns that contradict it.
        """
        return np.array(self.borrow_likelihoods(known))

    def borrow_likelihoods(self, known: Sequence[tuple[int, Bits]] = ()) -> Singles:
        """Return `likelihoods` in memory that this thread's next call overwrites."""
        rows = np.array([np.append(*pair) for pair in known], np.int64) if known else _NOTHING
        if known and rows.shape[1] != 1 + self.samples.size:
            raise ValueError(f"a known XOR has {self.samples.size} bits")
        return kernels.joint.likelihoods(self.samples, self.gains, rows)


class SlotDecoder(ABC):
    """Turns a collision into equations. Subclasses write `seek`.

    One decoder serves many threads, so it keeps no state between slots.
    """

    combines: ClassVar[bool] = True
    """Whether it can return XORs of several packets, so that terminals need to precode."""
    max_users: ClassVar[int] = MAX_USERS
    """It decodes nothing from a larger collision."""

    def __init__(self, code: Code, max_iterations: int = 50) -> None:
        if max_iterations < 1:
            raise ValueError(f"max_iterations must be at least 1; got {max_iterations}")
        self.code, self.max_iterations = code, max_iterations

    @abstractmethod
    def seek(self, slot: Slot, check: Check) -> list[Equation]:
        """Return equations that `check` has accepted. They may depend on each other."""

    def decode(self, samples: ArrayLike, gains: ArrayLike, check: Check) -> list[Equation]:
        """Return independent equations that span all that was decoded.

        Their number is the count of innovative packets. Every packet that they determine has an
        equation of its own.
        """
        slot = Slot(np.array(samples, np.float64), np.array(gains, np.float64))
        if slot.samples.shape != (self.code.length,) or slot.gains.ndim != 1:
            raise ValueError(f"a slot is {self.code.length} samples and a list of gains")
        if not slot.samples @ slot.samples + slot.gains @ slot.gains < 1e30:
            raise ValueError("samples and gains must be finite, and under 1e13")
        if slot.gains.size > MAX_USERS:
            raise ValueError(f"a collision has at most {MAX_USERS} users; got {slot.gains.size}")
        if not 1 <= slot.gains.size <= self.max_users:
            return []
        return _reduced(self.seek(slot, check))


def _reduced(equations: list[Equation]) -> list[Equation]:
    rows = {single.subset: single for single in equations if single.subset.bit_count() == 1}
    for equation in equations:
        if equation.subset.bit_count() == 1:
            continue
        new = equation
        for pivot, row in rows.items():
            new = _eliminated(new, pivot, row)
        if new.subset:
            pivot = new.subset & -new.subset
            rows = {at: _eliminated(row, pivot, new) for at, row in rows.items()}
            rows[pivot] = new
    return [rows[pivot] for pivot in sorted(rows)]


def _eliminated(row: Equation, pivot: int, other: Equation) -> Equation:
    if not row.subset & pivot:
        return row
    return Equation(row.subset ^ other.subset, row.message ^ other.message)
