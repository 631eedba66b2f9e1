"""Error detection: how a decoder learns whether a candidate is right."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from phy import gf2
from phy.arrays import Bits
from phy.crc import Crc


class Check(ABC):
    """Judges the candidates of one slot. In a subset, bit k stands for user k."""

    @abstractmethod
    def accepts(self, subset: int, message: Bits) -> bool:
        """Return whether `message` passes as the XOR of the messages of `subset`."""

    @abstractmethod
    def accepted_xors(self, users: Sequence[int], estimates: Bits) -> list[int]:
        """Return each non-empty set of rows of `estimates` whose XOR passes, as a mask of rows.

        Row i estimates the message of users[i].
        """


class IdealCheck(Check):
    """The paper's error detection: it knows the messages (users, k), and answers yes or no.

    `absent` is the mask of users that the receiver imagined. No candidate with one passes.
    """

    def __init__(self, messages: Bits, absent: int = 0) -> None:
        self._messages = gf2.pack(messages)
        for user in gf2.members(absent):
            self._messages[user] = 1 << messages.shape[1] + user

    def accepts(self, subset: int, message: Bits) -> bool:
        (error,) = gf2.pack(message[None])
        for user in gf2.members(subset):
            error ^= self._messages[user]
        return not error

    def accepted_xors(self, users: Sequence[int], estimates: Bits) -> list[int]:
        pairs = zip(users, gf2.pack(estimates), strict=True)
        return _vanishing([self._messages[user] ^ word for user, word in pairs])


class CrcCheck(Check):
    """Real error detection. Make a new one for each decoding of a slot.

    A CRC shows that a word is some XOR of valid messages, not whose. So this also refuses a word
    that is zero, or that equals an XOR of words which it has accepted for other users: random
    messages are independent, and such a word comes from a decoder that knows nothing of a user.
    """

    def __init__(self, crc: Crc) -> None:
        self._crc = crc
        self._words = gf2.Span()
        self._subsets = gf2.Span()

    def accepts(self, subset: int, message: Bits) -> bool:
        if self._crc.syndromes(message[None]).any():
            return False
        (word,) = gf2.pack(message[None])
        if subset in self._subsets:
            return word != 0 and word in self._words
        return self._words.add(word) and self._subsets.add(subset)

    def accepted_xors(self, users: Sequence[int], estimates: Bits) -> list[int]:
        suspects = 0
        for rows, word in enumerate(gf2.all_xors(gf2.pack(estimates))):
            if word in self._words:
                suspects |= rows
        valid = _vanishing(gf2.pack(self._crc.syndromes(estimates)))
        return [rows for rows in valid if not rows & suspects]


def _vanishing(vectors: list[int]) -> list[int]:
    return [rows for rows, xor in enumerate(gf2.all_xors(vectors)) if rows and not xor]
