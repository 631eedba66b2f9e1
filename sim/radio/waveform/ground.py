"""Seek and Decode across receivers. The ground sees only what they put on the feeder link."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import mac
from phy.arrays import Bits
from sim.radio.waveform.air import AirInterface
from sim.radio.waveform.hearing import Payloads, Recovery, Senders, SlotState
from sim.radio.waveform.solving import IncrementalSolver, Solver

_NOBODY = Senders([], np.zeros(0), np.zeros(0))


class Xor(NamedTuple):
    slot: int
    seeds: list[int]
    message: Bits


class Feed(NamedTuple):
    """What one receiver passes on of one frame, or in one step."""

    payloads: Payloads
    xors: list[Xor]

    @property
    def unknowns(self) -> int:
        return len({seed for each in self.xors for seed in each.seeds})


def feed_of(air: AirInterface, recovery: Recovery) -> Feed:
    """Return the solved packets, and the XORs that say something more.

    Solved packets are subtracted from those, and dependent ones left out. Neither can be done
    where a seed may stand for several packets.
    """
    xors = [
        Xor(slot, seeds, message)
        for slot, state in enumerate(recovery.slots)
        for seeds, message in state.equations
    ]
    return Feed(recovery.payloads, informative(air, xors, recovery.payloads))


def informative(air: AirInterface, xors: list[Xor], known: Payloads) -> list[Xor]:
    """Return what some XORs say beyond the `known` packets."""
    xors = [x for x in xors if any(x.seeds.count(s) > len(known.get(s, ())) for s in x.seeds)]
    if xors and not air.may_clash:
        return list(_independent(air, [_reduced(air, each, known) for each in xors]))
    return xors


def _reduced(air: AirInterface, xor: Xor, known: Payloads) -> Xor:
    if not (solved := [seed for seed in xor.seeds if seed in known]):
        return xor
    parts = air.messages(np.array([known[s][0] for s in solved]), solved, [xor.slot] * len(solved))
    message = np.bitwise_xor.reduce([xor.message, *parts])
    return Xor(xor.slot, [seed for seed in xor.seeds if seed not in known], message)


def _independent(air: AirInterface, xors: list[Xor]) -> Iterator[Xor]:
    columns = {seed: at for at, seed in enumerate({seed for each in xors for seed in each.seeds})}
    matrix, rank = np.zeros((len(xors), len(columns)), np.uint8), 0
    for each in xors:
        factors = mac.coefficients(air.field, each.seeds, [each.slot] * len(each.seeds))
        matrix[rank] = 0
        matrix[rank, [columns[seed] for seed in each.seeds]] = factors
        if mac.solve(air.field, matrix[: rank + 1]).rank > rank:
            rank += 1
            yield each


class Ground:
    """Solves one frame's feeds together, as they arrive.

    One wrong XOR that passed its CRC could spoil every packet that it is solved with. So where
    words are checked by CRC, or seeds may clash, a packet counts only with a valid seal.
    """

    def __init__(self, air: AirInterface, slots: int) -> None:
        self._air, self._solver = air, (IncrementalSolver if air.sealed else Solver)(air)
        # A solved packet enters as an equation of its own, in a slot past the frame's end.
        self._slots = {slot: SlotState(_NOBODY, _NOBODY) for slot in range(slots + 1)}

    def put(self, feed: Feed) -> Payloads:
        """Return all packets that are now known of the seeds that have a new one."""
        spare = len(self._slots) - 1
        for seed, packets in feed.payloads.items():
            count = len(packets)
            messages = self._air.messages(np.array(packets), [seed] * count, [spare] * count)
            self._slots[spare].equations += [([seed], message) for message in messages]
        for slot, seeds, message in feed.xors:
            self._slots[slot].equations.append((seeds, message))
        return {seed: self._solver.payloads[seed] for seed in self._solver.solve(self._slots)}


class SlidingGround:
    """Solves the feeds of sliding receivers together, over the slots that they remember."""

    def __init__(self, air: AirInterface) -> None:
        self._air, self._solver = air, IncrementalSolver(air)
        self._slots: dict[int, SlotState] = {}

    def put(self, feed: Feed, now: int) -> Payloads:
        """Return all packets that are now known of the names that have a new one."""
        xors = list(feed.xors)
        for name, packets in feed.payloads.items():  # each enters as an equation of the last slot
            messages = self._air.messages(
                np.array(packets), *np.tile([[name], [now - 1]], len(packets))
            )
            xors += [Xor(now - 1, [name], message) for message in messages]
        for slot, seeds, message in xors:
            self._slots.setdefault(slot, SlotState(_NOBODY, _NOBODY)).equations.append(
                (seeds, message)
            )
        fresh = self._solver.solve({slot: self._slots[slot] for slot, *_ in xors})
        return {name: self._solver.payloads[name] for name in fresh}

    def forget(self, slot: int) -> None:
        """Drop all before a slot."""
        assert self._air.names
        self._slots = {own: state for own, state in self._slots.items() if own >= slot}
        self._solver.forget(slot, self._air.names.first_in(slot))
