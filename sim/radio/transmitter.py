"""Real bits from the terminals, through the channel, to samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import phy
from phy.arrays import Bits, Floats, Indices
from sim.radio import payloads
from sim.radio.air import AirInterface
from sim.radio.bursts import Bursts, HeaderErrors
from sim.radio.receiver import Grants, Samples, Senders, SlotState
from sim.radio.setup import Setup
from sim.streams import stream

_IDEAL_SEEDS = 2**31
"""Where headers are not simulated, seeds never run out."""


@dataclass(frozen=True, eq=False)
class Transmission:
    """A frame as it was sent. None of it reaches the receiver, except through `samples`."""

    samples: Samples
    seeds: list[int]
    payloads: Bits
    oracle: phy.IdealCheck
    """It knows the message of each replica."""
    replicas: list[dict[int, int]]
    """For each slot, the replica of each seed in it."""
    gains: Floats

    def senders(self, slot: int) -> Senders:
        replicas = self.replicas[slot]
        return Senders(list(replicas), self.gains[list(replicas.values())])

    def check(self, slots: Sequence[int], seeds: Sequence[int]) -> phy.Check:
        """Return ideal error detection for the replicas of `seeds` in `slots`."""
        pairs = zip(slots, seeds, strict=True)
        return self.oracle.among([self.replicas[slot].get(seed) for slot, seed in pairs])

    def header_errors(self, states: list[SlotState]) -> HeaderErrors:
        """Compare the headers that were detected with those that were sent."""
        errors = [
            float(gain - self.gains[replicas[seed]])
            for replicas, state in zip(self.replicas, states, strict=True)
            for seed, gain in zip(*state.heard, strict=True)
            if seed in replicas
        ]
        heard, found = sum(len(state.heard.seeds) for state in states), len(errors)
        return HeaderErrors(
            self.gains.size - found, heard - found, found, sum(e * e for e in errors)
        )


class Transmitter:
    """Every draw comes from a stream of its own for each frame, so variants are paired."""

    def __init__(self, setup: Setup, air: AirInterface) -> None:
        self._air, self._seed, self._channel = air, setup.seed, setup.channel
        self._spread_db = setup.spread_db

    def grants(self, sent: Transmission) -> Grants:
        """Return the ideal knowledge that the scenario grants the receiver, and nothing more."""
        return Grants(
            None if self._air.headers else sent.senders, None if self._air.crc else sent.check
        )

    def send(self, frame: Bursts, slot_count: int) -> Transmission:
        """Return a single frame of so many slots."""
        air, index, count = self._air, frame.first, frame.packet_starts.size - 1
        rng = stream(self._seed, "packets", index)
        seeds = rng.choice(len(air.headers.bits) if air.headers else _IDEAL_SEEDS, count, False)
        size = -(-air.payload_bits // 64)
        raw = rng.bit_generator.random_raw(count * size).reshape(count, size).view(np.uint8)
        bits = np.unpackbits(raw, axis=1, count=air.payload_bits)
        for position, payload in frame.data.items():
            payloads.embed(payload, int(seeds[position]), bits[position])

        # First replicas come first, so they fade alike whatever the number of replicas.
        packets = np.repeat(np.arange(count), np.diff(frame.packet_starts))
        order = np.argsort(np.arange(packets.size) - frame.packet_starts[packets], kind="stable")
        packets, slots = packets[order], frame.slots[order]
        senders: Indices = seeds[packets]
        gains = self._channel.gains(stream(self._seed, "fading", index), order.size)
        if self._spread_db:
            levels_db = stream(self._seed, "spread", index).normal(0, self._spread_db, count)
            gains *= 10 ** (levels_db[packets] / 20)
        if frame.levels.size:
            gains *= np.sqrt(frame.levels[order])
        messages = air.messages(bits[packets], senders, slots)

        noise = stream(self._seed, "noise", index)
        body, heads = noise.standard_normal((slot_count, air.code.length)), None
        phy.add_bursts(body, slots, gains, air.words(messages, senders, slots))
        if air.headers:
            heads = noise.standard_normal((slot_count, air.headers.bits.shape[1]))
            phy.add_bursts(heads, slots, gains, air.headers.bits[senders])

        replicas: list[dict[int, int]] = [{} for _ in range(slot_count)]
        for replica, (seed, slot) in enumerate(zip(senders.tolist(), slots.tolist(), strict=True)):
            replicas[slot][seed] = replica
        return Transmission(
            Samples(heads, body), seeds.tolist(), bits, phy.IdealCheck(messages), replicas, gains
        )
