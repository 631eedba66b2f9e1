"""Real bits from the terminals, through the channel, to samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import phy
from phy.arrays import Bits, Floats, Indices
from sim.network import payloads
from sim.network.models.air import AirInterface
from sim.network.models.receiver import Grants, Samples, Senders
from sim.scenario.schema import Settings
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


class Transmitter:
    """Every draw comes from a stream of its own for each frame, so variants are paired."""

    def __init__(self, settings: Settings, air: AirInterface, seed: int) -> None:
        self._air, self._seed = air, seed
        channel = settings.channel
        self._channel = phy.Channel(channel.snr_db, channel.fading, channel.k_factor_db)
        self._scales = np.array([10 ** (g.snr_offset_db / 20) for g in settings.terminals])

    def grants(self, sent: Transmission) -> Grants:
        """Return the ideal knowledge that the scenario grants the receiver, and nothing more."""
        return Grants(
            None if self._air.headers else sent.senders, None if self._air.crc else sent.check
        )

    def send(
        self,
        index: int,
        slot_count: int,
        choices: Sequence[Sequence[int]],
        groups: Sequence[int],
        data: Sequence[bytes | None] = (),
    ) -> Transmission:
        """Return frame `index`, in which packet p of groups[p] is sent in the slots choices[p]."""
        air, count = self._air, len(choices)
        rng = stream(self._seed, "packets", index)
        seeds = rng.choice(len(air.headers.bits) if air.headers else _IDEAL_SEEDS, count, False)
        size = -(-air.payload_bits // 64)
        raw = rng.bit_generator.random_raw(count * size).reshape(count, size).view(np.uint8)
        bits = np.unpackbits(raw, axis=1, count=air.payload_bits)
        for position, payload in enumerate(data):
            if payload is not None:
                payloads.embed(payload, int(seeds[position]), bits[position])

        # First replicas come first, so they fade alike whatever the number of replicas.
        bursts = sorted(
            (turn, p, slot) for p, slots in enumerate(choices) for turn, slot in enumerate(slots)
        )
        _, packets, slots = np.array(bursts, np.int64).reshape(-1, 3).T
        senders: Indices = seeds[packets]
        gains = self._channel.gains(stream(self._seed, "fading", index), len(bursts))
        gains *= self._scales[list(groups)][packets]
        messages = air.messages(bits[packets], senders, slots)

        noise = stream(self._seed, "noise", index)
        body, heads = noise.standard_normal((slot_count, air.code.length)), None
        phy.add_bursts(body, slots, gains, air.words(messages, senders, slots))
        if air.headers:
            heads = noise.standard_normal((slot_count, air.headers.bits.shape[1]))
            phy.add_bursts(heads, slots, gains, air.headers.bits[senders])

        seed_list = seeds.tolist()
        replicas: list[dict[int, int]] = [{} for _ in range(slot_count)]
        for replica, (_, packet, slot) in enumerate(bursts):
            replicas[slot][seed_list[packet]] = replica
        return Transmission(
            Samples(heads, body), seed_list, bits, phy.IdealCheck(messages), replicas, gains
        )
