"""Real bits in frames of their own, through the channel, to one slot of samples after another."""

import hashlib
from dataclasses import dataclass

import numpy as np
import scipy

import phy
from phy.arrays import Bits, Floats, Indices, Signal
from sim.radio.attempts import TICK_BITS, Attempts
from sim.radio.setup import Setup
from sim.radio.waveform.air import AirInterface
from sim.radio.waveform.hearing import Samples, Senders
from sim.radio.waveform.transmission import Transmission
from sim.radio.waveform.transmitter import Transmitter
from sim.streams import derived_seed, stream


@dataclass(slots=True, eq=False)
class Sent:
    """The truth of one attempt."""

    number: int
    name: int
    packet: Bits
    offset: float
    slots: list[int]


class StreamTransmitter(Transmitter):
    """What a terminal draws depends on the attempt's number alone, and so is alike everywhere.

    Attempts that begin in one slot have consecutive numbers, and take distinct seeds from those.
    """

    def __init__(self, setup: Setup, air: AirInterface, receiver: int) -> None:
        super().__init__(setup, air)
        self._receiver = receiver
        self._fading, self._phases = (
            stream(self._seed, own, receiver) for own in ("fading", "phases")
        )
        self.coming: dict[int, list[tuple[Sent, complex]]] = {}
        """By slot: the bursts that have not been received yet, each with its gain."""

    def put(self, attempts: Attempts) -> list[Sent]:
        setup, air, carrier = self._setup, self._air, self._air.carrier
        assert air.names
        (seeds, offsets, levels), packets = self._draw(attempts.numbers)
        begins, sizes = attempts.begins >> TICK_BITS, np.diff(attempts.packet_starts)
        seeds = (seeds * air.names.seeds).astype(np.int64) if air.may_clash else attempts.numbers
        offsets, slots = setup.max_offset * (2 * offsets - 1), begins.repeat(sizes) + attempts.slots
        gains: Signal = setup.channel.gains(self._fading, slots.size)
        gains *= (10 ** (setup.spread_db * scipy.special.ndtri(levels) / 20)).repeat(sizes)
        gains *= np.sqrt(attempts.levels) if attempts.levels.size else 1
        if carrier:  # aligned bursts start at phase 0
            cycles = offsets.repeat(sizes) * (carrier.span - 1) / 2
            cycles = self._phases.random(slots.size) if setup.random_phase else cycles
            gains = gains * np.exp(2j * np.pi * cycles)
        columns = (
            attempts.numbers.tolist(),
            air.names.of(begins, seeds).tolist(),
            packets,
            offsets.tolist(),
        )
        found = [Sent(*each, []) for each in zip(*columns, strict=True)]
        for sent in found:
            self._fill(sent.packet, sent.name, attempts.data.get(sent.number))
        owners = np.arange(len(found)).repeat(sizes).tolist()
        for at, slot, gain in zip(owners, slots.tolist(), gains.tolist(), strict=True):
            found[at].slots.append(slot)
            self.coming.setdefault(slot, []).append((found[at], gain))
        return found

    def _draw(self, numbers: Indices) -> tuple[Floats, Bits]:
        """Return three uniform numbers for each attempt, and its bits, by hashing its number."""
        bits, key = self._air.packet_bits, derived_seed(self._seed, "packets", 0)
        size = 3 + -(-bits // 32)
        raw = (hashlib.shake_128(b"%d %d" % (key, n)).digest(4 * size) for n in numbers.tolist())
        words = np.frombuffer(b"".join(raw), "<u4").reshape(-1, size)
        packets = np.unpackbits(words[:, 3:].copy().view(np.uint8), axis=1, count=bits)
        return (words[:, :3].T + 0.5) / 2**32, packets

    def slots(self, numbers: list[int]) -> list[Transmission]:
        """Return each slot as a frame of its own, in which attempts are named by their numbers."""
        air, crowds = self._air, [self.coming.pop(slot, []) for slot in numbers]
        sent, sizes = [s for crowd in crowds for s, _ in crowd], list(map(len, crowds))
        gains = np.array(
            [g for crowd in crowds for _, g in crowd], complex if air.carrier else float
        )
        bursts = Senders([s.name for s in sent], gains, np.array([s.offset for s in sent]))
        packets = np.array([s.packet for s in sent], np.uint8).reshape(-1, air.packet_bits)
        rows, slots = np.arange(len(numbers)).repeat(sizes), np.repeat(numbers, sizes)
        messages = air.messages(packets, bursts.seeds, slots)
        noises = [stream(self._seed, "noise", self._receiver, slot) for slot in numbers]
        heads, body = self._samples(noises, 1, rows.tolist(), slots.tolist(), bursts, messages)
        found, end = [], 0
        for row, size in enumerate(sizes):
            own = slice(end, end := end + size)
            samples = Samples(None if heads is None else heads[row, None], body[row, None])
            senders, positions = (
                Senders._make(c[own] for c in bursts),
                [s.number for s in sent[own]],
            )
            truth = packets[own], phy.IdealCheck(messages[own]), senders, positions, [0, size]
            found.append(Transmission(samples, senders.seeds, *truth))
        return found
