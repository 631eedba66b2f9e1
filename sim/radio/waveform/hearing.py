"""What a receiver is given, what it keeps of each slot, and what it returns."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

import phy
from phy.arrays import Bits, Floats, Signal

Payloads = dict[int, list[Bits]]
"""Recovered packets by seed. A seed has several only if terminals have clashed."""


class Samples(NamedTuple):
    """Some slots as received, with a row for each, or a single slot."""

    headers: Signal | None
    body: Signal

    @classmethod
    def stacked(cls, slots: Iterable["Samples"]) -> "Samples":
        headers, bodies = zip(*slots, strict=True)
        return cls(None if headers[0] is None else np.array(headers), np.array(bodies))

    def row(self, slot: int) -> "Samples":
        return Samples(None if self.headers is None else self.headers[slot], self.body[slot])


class Senders(NamedTuple):
    """Some bursts. Offsets are in cycles a symbol."""

    seeds: list[int]
    gains: Signal
    offsets: Floats

    def only(self, users: list[int]) -> "Senders":
        seeds, places = self.seeds, np.array(users, np.intp)
        return Senders([seeds[user] for user in users], self.gains[places], self.offsets[places])


class Grants(NamedTuple):
    """Genie-aided knowledge. A real receiver has neither part."""

    senders: Callable[[int], Senders] | None = None
    """Who sent in a slot."""
    check: Callable[[Sequence[int], Senders], phy.Check] | None = None
    """Error detection for some bursts, given the slot of each."""


@dataclass(slots=True)
class SlotState:
    heard: Senders
    left: Senders
    """The senders that are not cancelled yet."""
    equations: list[tuple[list[int], Bits]] = field(default_factory=list)
    """The seeds and the message of each decoded XOR."""
    over_limit: bool = False


Slots = dict[int, SlotState]
"""By their numbers, in order."""


class Recovery(NamedTuple):
    payloads: Payloads
    rank: int
    slots: list[SlotState]
    rounds: dict[int, int]
    """By seed: the round in which it first gave a packet, where the first pass is 0."""
