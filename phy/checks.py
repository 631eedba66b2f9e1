"""Error detection: how a decoder learns whether a candidate is right."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from phy import gf2
from phy.arrays import Bits, Signal
from phy.crc import Crc, packed_syndromes

_number = int.from_bytes


class Check(ABC):
    """Judges the candidates of one slot. In a subset, bit k stands for user k."""

    @abstractmethod
    def accepts(self, subset: int, message: Bits) -> bool:
        """Return whether `message` passes as the XOR of the messages of `subset`."""

    @abstractmethod
    def accepted_xors(self, users: Sequence[int], estimates: Bits) -> list[int]:
        """Check every XOR of the rows of `estimates`, and return a basis of those that pass.

        Row i estimates the message of users[i], and the result's masks are sets of rows. A row
        that passes on its own is in the basis.
        """


class IdealCheck(Check):
    """The paper's error detection: it knows the messages (users, k), and answers yes or no."""

    def __init__(self, messages: Bits) -> None:
        self._messages, self._bits = _rows(messages), messages.shape[1]

    def among(self, users: Sequence[int | None]) -> "IdealCheck":
        """Return the check for some of the users. None is a false alarm, and never passes."""
        part = object.__new__(IdealCheck)
        part._bits = self._bits
        if isinstance(users, range) and users.step == 1 and users.start >= 0:
            part._messages = self._messages[users.start : users.stop]
            return part
        part._messages = [  # a false alarm's has a bit of its own, above the others
            b"\1" + bytes(self._bits + at) if user is None else self._messages[user]
            for at, user in enumerate(users)
        ]
        return part

    def accepts(self, subset: int, message: Bits) -> bool:
        word, users = _as_bytes(message), gf2.members(subset)
        if len(users) == 1:
            return word == self._messages[users[0]]
        error = _number(word)
        for user in users:
            error ^= _number(self._messages[user])
        return not error

    def accepted_xors(self, users: Sequence[int], estimates: Bits) -> list[int]:
        truth, errors = [*map(self._messages.__getitem__, users)], []
        if b"".join(truth) == (words := _as_bytes(estimates)):
            return [1 << row for row in range(len(truth))]
        for at, sent in enumerate(truth):
            word = words[at * self._bits : (at + 1) * self._bits]
            errors.append(word != sent and _number(word) ^ _number(sent))
        return gf2.dependencies(errors)


def _as_bytes(bits: Bits) -> bytes:
    """Return a byte for each bit. Words compare much faster so than they can be packed."""
    return (bits if bits.dtype == np.uint8 else (bits != 0).view(np.uint8)).tobytes()


def _rows(bits: Bits) -> list[bytes]:
    data, size = _as_bytes(bits), bits.shape[1]
    return [data[at : at + size] for at in range(0, len(data), size)]


class CrcCheck(Check):
    """Real error detection. Make a new one for each decoding of a slot.

    A CRC shows that a word is some XOR of valid messages, not whose. So this also refuses a word
    that is zero, or that equals an XOR of words which it has accepted for other users: random
    messages are independent, and such a word comes from a decoder that knows nothing of a user.

    Nor can a CRC tell when a decoder has exchanged the words of two users of nearly equal gain,
    and opposite gains give the same sums as equal ones. So where the difference or the sum of two
    `gains` is under `margin`, only XORs with both or neither are accepted. Gains that turn have a
    column for each sample, and count by the root of the mean square.
    """

    def __init__(self, crc: Crc, gains: ArrayLike = (), margin: float = 0.0) -> None:
        self._crc = crc
        self._twins = _twins(np.asarray(gains), margin)
        self._words = gf2.Span()
        self._subsets = gf2.Span()

    def accepts(self, subset: int, message: Bits) -> bool:
        if self._parted(subset) or packed_syndromes(self._crc, message[None])[0]:
            return False
        (word,) = gf2.pack(message[None])
        if subset in self._subsets:
            return word != 0 and word in self._words
        return self._words.add(word) and self._subsets.add(subset)

    def accepted_xors(self, users: Sequence[int], estimates: Bits) -> list[int]:
        suspects = 0
        for rows in gf2.dependencies([*self._words.reduced(), *gf2.pack(estimates)]):
            suspects |= rows >> len(self._words)
        faults = packed_syndromes(self._crc, estimates)
        for row, user in enumerate(users):  # further bits, which must also vanish in an XOR
            faults[row] |= (
                self._parted(1 << user) << len(users) | suspects & 1 << row
            ) << self._crc.bits
        return gf2.dependencies(faults)

    def _parted(self, subset: int) -> int:
        """Return a mask of the pairs of similar gain of which `subset` holds exactly one user."""
        return sum(((subset & pair).bit_count() & 1) << at for at, pair in enumerate(self._twins))


def _twins(gains: Signal, margin: float) -> list[int]:
    """Return a basis of the pairs of users whose gains are too similar to tell apart."""
    if len(gains) < 2 or not margin:
        return []
    rows = gains.reshape(len(gains), -1)
    products = (rows @ rows.conj().T).real / rows.shape[1]
    powers = products.diagonal()
    near = powers + powers[:, None] - 2 * np.abs(products) < margin**2
    pairs = zip(*(side.tolist() for side in near.nonzero()), strict=True)
    return gf2.Span(1 << a | 1 << b for a, b in pairs if a < b).reduced()
