"""Real bits from the terminals, through the channel, to samples."""

from typing import TypeVar

import numpy as np

import phy
from phy.arrays import Bits, Floats, Indices, Signal
from sim.radio.bursts import Bursts
from sim.radio.setup import Setup
from sim.radio.waveform import payloads
from sim.radio.waveform.air import AirInterface
from sim.radio.waveform.hearing import Grants, Samples, Senders
from sim.radio.waveform.seal import SEAL_BITS, seal
from sim.radio.waveform.transmission import Transmission
from sim.streams import stream

_IDEAL_SEEDS = 2**31
"""Where headers are not simulated, distinct seeds never run out."""


_Array = TypeVar("_Array", bound=np.ndarray)


def _sent(frame: Bursts) -> int:
    """Return the packets of the frame, with those that this receiver does not hear."""
    return int(frame.origins.sizes[0]) if frame.origins else frame.packet_starts.size - 1


def _heard(frame: Bursts, rows: _Array) -> _Array:
    """Return this receiver's part of what was drawn for all the frame's packets."""
    return rows[frame.origins.places] if frame.origins else rows  # type: ignore[return-value]


class Transmitter:
    """Every draw comes from a stream of its own for each frame, so variants are paired.

    Bits, seeds, spread and offsets are the same at every receiver. Fading, phase and noise are not.
    """

    def __init__(self, setup: Setup, air: AirInterface) -> None:
        self._air, self._setup, self._seed = air, setup, setup.seed

    def grants(self, sent: Transmission) -> Grants:
        """Return the ideal knowledge that the scenario grants the receiver, and nothing more."""
        return Grants(
            None if self._air.headers else sent.senders, None if self._air.crc else sent.check
        )

    def send(self, frame: Bursts, slot_count: int) -> Transmission:
        """Return a single frame of so many slots."""
        air, (seeds, bits) = self._air, self._packets(frame)
        channel = int(frame.streams()[1][0]) if frame.origins else frame.first

        # First replicas come first, so they fade alike whatever the number of replicas.
        starts = frame.packet_starts
        packets = np.arange(seeds.size).repeat(starts[1:] - starts[:-1])
        order = (np.arange(packets.size) - starts.take(packets)).argsort(kind="stable")
        packets, slots = packets[order], frame.slots[order].tolist()
        gains = self._setup.channel.gains(stream(self._seed, "fading", channel), order.size)
        if spread_db := self._setup.spread_db:
            levels_db = stream(self._seed, "spread", frame.first).normal(0, spread_db, _sent(frame))
            gains *= 10 ** (_heard(frame, levels_db)[packets] / 20)
        if frame.levels.size:
            gains *= np.sqrt(frame.levels[order])
        senders = seeds[packets]
        bursts = Senders(senders.tolist(), *self._carriers(frame, channel, gains, packets))
        messages = air.messages(bits.take(packets, 0), senders, slots)

        noise = stream(self._seed, "noise", channel)
        samples = self._samples(noise, range(slot_count), slots, bursts, messages)

        replicas: list[dict[int, list[int]]] = [{} for _ in range(slot_count)]
        for replica, (seed, slot) in enumerate(zip(bursts.seeds, slots, strict=True)):
            replicas[slot].setdefault(seed, []).append(replica)
        truth = bits, phy.IdealCheck(messages), bursts, packets.tolist(), replicas
        return Transmission(samples, seeds.tolist(), *truth)

    def _samples(
        self,
        noise: np.random.Generator,
        received: range,
        slots: list[int],
        bursts: Senders,
        messages: Bits,
    ) -> Samples:
        """Return the `received` slots, with each of the `bursts` in its one of `slots`."""
        air, sent, rows = self._air, self._setup.format, [slot - received.start for slot in slots]
        body, heads = self._noise(noise, len(received), sent.word_symbols), None
        air.add_words(body, rows, bursts, air.words(messages, bursts.seeds, slots))
        if air.headers:
            heads = self._noise(noise, len(received), sent.header_symbols)
            air.add_headers(heads, rows, bursts, air.header_bits(bursts.seeds, slots))
        return Samples(heads, body)

    def _fill(self, packet: Bits, seed: int, data: bytes | None) -> None:
        """Write a user's bytes over a random packet, and seal it if packets are sealed."""
        payload_bits = self._air.packet_bits - SEAL_BITS * self._air.sealed
        if data is not None:
            payloads.embed(data, seed, packet[:payload_bits])
        if self._air.sealed:
            packet[payload_bits:] = seal(packet[:payload_bits], seed)

    def _packets(self, frame: Bursts) -> tuple[Indices, Bits]:
        """Return the seed and the bits of each packet."""
        air, count, choices = self._air, _sent(frame), self._setup.format.seeds
        rng = stream(self._seed, "packets", frame.first)
        seeds = rng.choice(
            choices if air.headers or air.may_clash else _IDEAL_SEEDS, count, air.may_clash
        )
        size = -(-air.packet_bits // 64)
        raw = rng.bit_generator.random_raw(count * size).reshape(count, size).view(np.uint8)
        seeds, bits = (
            _heard(frame, seeds),
            np.unpackbits(_heard(frame, raw), axis=1, count=air.packet_bits),
        )
        for position in range(seeds.size) if air.sealed else frame.data:
            self._fill(bits[position], int(seeds[position]), frame.data.get(position))
        return seeds, bits

    def _carriers(
        self, frame: Bursts, channel: int, gains: Floats, packets: Indices
    ) -> tuple[Signal, Floats]:
        """Return each burst's gain at its middle, and its offset. Aligned ones start at phase 0."""
        offsets, carrier = np.zeros(gains.size), self._air.carrier
        if not carrier:
            return gains, offsets
        if most := carrier.max_offset:
            drawn = stream(self._seed, "offsets", frame.first).uniform(-most, most, _sent(frame))
            offsets = _heard(frame, drawn)[packets]
        cycles = offsets * (carrier.span - 1) / 2
        if self._setup.random_phase:
            cycles = stream(self._seed, "phases", channel).random(gains.size)
        return gains * np.exp(2j * np.pi * cycles), offsets

    def _noise(self, rng: np.random.Generator, slots: int, symbols: int) -> Signal:
        from sim.radio.kernels import noise

        samples: Signal = np.empty((slots, symbols), np.complex128 if self._air.carrier else float)
        noise.fill(rng, samples.view(float))
        return samples
