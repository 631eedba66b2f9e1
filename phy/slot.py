"""What a slot decoder is given, and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from phy import gf2, kernels
from phy.arrays import Bits, Complexes, Signal, Singles
from phy.carrier import modulate
from phy.checks import Check
from phy.code import Code

MAX_USERS = 12
"""The largest collision that has joint likelihoods. Memory and time double with each user."""


_NOTHING = np.empty((0, 0), np.int64)
Collision = tuple[Signal, Signal, Check]
"""The arguments of `SlotDecoder.decode`."""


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
    """The samples of one collision, and the gain of each user in it.

    Both are real, or both complex. Noise has variance 1 in each dimension.
    """

    samples: Signal
    gains: Signal
    symbol_bits: int = 1
    """2 for QPSK, where a word of N bits has N / 2 samples."""
    carriers: Complexes | None = None
    """With frequency offsets, each user's gain at each sample. `gains` is their middle column."""

    def likelihoods(self, known: Sequence[tuple[int, Bits]] = ()) -> Singles:
        """Return exp(-|y - h·x|² / 2) as (N, 2^users), with each row scaled to a maximum of 1.

        Bit k of a column's index is user k's code bit. Each of `known` is a subset and the XOR of
        its codewords, and rules out the columns that contradict it. With QPSK, a row is summed
        over the other bits of its sample.
        """
        return np.array(self.borrow_likelihoods(known))

    def borrow_likelihoods(self, known: Sequence[tuple[int, Bits]] = ()) -> Singles:
        """Return `likelihoods` in memory that this thread's next call overwrites."""
        rows = np.array([np.append(*pair) for pair in known], np.int64) if known else _NOTHING
        if known and rows.shape[1] != 1 + (length := self.samples.size * self.symbol_bits):
            raise ValueError(f"a known XOR has {length} bits")
        if self.gains.size > MAX_USERS:
            raise ValueError(f"joint likelihoods take at most {MAX_USERS} users")
        if self.samples.dtype.kind != "c":
            return kernels.joint.likelihoods(self.samples, self.gains, rows)
        gains = self.gains.reshape(-1, 1) if self.carriers is None else self.carriers
        return kernels.iq.likelihoods(self.samples, gains, self.symbol_bits, rows)

    def without(self, users: Sequence[int], words: Bits) -> "Slot":
        """Return what is left once the bursts of `users`, with these codewords, are subtracted."""
        gone, carriers = list(users), self.carriers
        rest = [user for user in range(self.gains.size) if user not in gone]
        real = self.samples.dtype.kind != "c"
        symbols = words * 2.0 - 1 if real else modulate(words, self.symbol_bits)
        bursts = (
            self.gains[gone] @ symbols if carriers is None else (carriers[gone] * symbols).sum(0)
        )
        left = None if carriers is None else carriers[rest]
        return Slot(self.samples - bursts, self.gains[rest], self.symbol_bits, left)


class SlotDecoder(ABC):
    """Turns a collision into equations. Subclasses write `seek`.

    One decoder serves many threads, so it keeps no state between slots.
    """

    combines: ClassVar[bool] = True
    """Whether it can return XORs of several packets, so that terminals need to precode."""
    max_users: ClassVar[int] = MAX_USERS
    """It decodes nothing from a larger collision."""
    complex_samples: ClassVar[bool] = False
    """Whether it takes complex samples. A class with its own `seek` or `decode` must set this."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if vars(cls).keys() & {"seek", "decode"} and "complex_samples" not in vars(cls):
            cls.complex_samples = False
        if "seek" in vars(cls) and "_seek_each" not in vars(cls):
            cls._seek_each = SlotDecoder._seek_each  # type: ignore[method-assign]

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
        equation of its own. With complex samples, half as many as the code has bits are QPSK, and
        `gains` may have a column for each sample.
        """
        slot = self._slot(np.array(samples), np.array(gains))
        if not abs(np.vdot(slot.samples, slot.samples) + np.vdot(slot.gains, slot.gains)) < 1e30:
            raise ValueError("samples and gains must be finite, and under 1e13")
        if slot.gains.size > (most := max(MAX_USERS, self.max_users)):
            raise ValueError(f"a collision has at most {most} users; got {slot.gains.size}")
        if not 1 <= slot.gains.size <= self.max_users:
            return []
        return _reduced(self.seek(slot, check))

    def _seek_each(self, slots: list[tuple[Slot, Check]]) -> list[list[Equation]]:
        return [self.seek(slot, check) for slot, check in slots]

    def _slot(self, samples: Signal, gains: Signal) -> Slot:
        if samples.dtype.kind == "c":
            return self._on_a_carrier(samples, gains)
        if samples.shape != (self.code.length,) or gains.ndim != 1 or gains.dtype.kind == "c":
            raise ValueError(f"a real slot is {self.code.length} samples and a list of real gains")
        return Slot(np.asarray(samples, np.float64), np.asarray(gains, np.float64))

    def _on_a_carrier(self, samples: Signal, gains: ArrayLike) -> Slot:
        if not self.complex_samples:
            raise ValueError(f"{type(self).__name__} does not declare complex_samples = True")
        size, length, levels = samples.size, self.code.length, np.array(gains, complex, order="C")
        if (
            samples.ndim != 1
            or not levels.ndim
            or length not in (size, 2 * size)
            or levels.shape[1:] not in ((), (size,))
        ):
            raise ValueError(
                f"a slot is {length} samples, or half as many with QPSK, and for each user one "
                "gain or a gain for each sample"
            )
        signal = samples.astype(np.complex128, copy=False)
        if levels.ndim == 1:
            return Slot(signal, levels, length // size)
        return Slot(signal, levels[:, size // 2].copy(), length // size, levels)


class Decodes(Protocol):
    def decode(self, samples: Any, gains: Any, check: Check) -> list[Equation]: ...


def decode_each(decoder: Decodes, collisions: Sequence[Collision]) -> list[list[Equation]]:
    """Return what `decode` gives for each of some slots, a step at a time for all of them.

    That keeps each step's code in the processor's cache. The slots must be finite, and within the
    decoder's `max_users`.
    """
    if not isinstance(decoder, SlotDecoder) or type(decoder).decode is not SlotDecoder.decode:
        return [decoder.decode(*collision) for collision in collisions]
    slots = [(decoder._slot(samples, gains), check) for samples, gains, check in collisions]
    return [_reduced(equations) for equations in decoder._seek_each(slots)]


def _reduced(equations: list[Equation]) -> list[Equation]:
    rows = {single.subset: single for single in equations if single.subset.bit_count() == 1}
    for equation in equations if len(rows) < len(equations) else ():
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
