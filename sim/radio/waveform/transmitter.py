"""Real bits from the terminals, through the channel, to samples."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
_Draw = Callable[[np.random.Generator, int], Floats]


def _sent(frame: Bursts) -> int:
    """Return the packets of the frame, with those that this receiver does not hear."""
    return int(frame.origins.sizes[0]) if frame.origins else frame.packet_starts.size - 1


def _heard(frames: Sequence[Bursts], drawn: Iterable[NDArray[Any]]) -> NDArray[Any]:
    """Join this receiver's parts of what was drawn for all packets of each frame."""
    pairs = zip(frames, drawn, strict=True)
    return np.concatenate([rows[f.origins.places] if f.origins else rows for f, rows in pairs])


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
        return self.send_each([frame], slot_count)[0]

    def send_each(self, frames: Sequence[Bursts], slot_count: int) -> list[Transmission]:
        """Send some single frames of one block. Their packets and bursts go in joint arrays."""
        air, (seeds, bits) = self._air, self._packets(frames)
        channels = [int(f.streams()[1][0]) if f.origins else f.first for f in frames]
        packets, rows, gains, offsets = self._bursts(frames, channels, slot_count)
        senders, slots = seeds[packets], rows % slot_count
        bursts = Senders(senders.tolist(), gains, offsets)
        messages = air.messages(bits.take(packets, 0), senders, slots)
        noises, places = self._streams("noise", channels), (rows.tolist(), slots.tolist())
        heads, body = self._samples(noises, slot_count, *places, bursts, messages)

        found, first = [], 0
        starts = rows.searchsorted(np.arange(len(body) + 1))
        for at, frame in enumerate(frames):
            top, end = at * slot_count, (at + 1) * slot_count
            own = slice(starts[top], starts[end])
            theirs = slice(first, first := first + frame.packet_starts.size - 1)
            sent = Transmission(
                Samples(None if heads is None else heads[top:end], body[top:end]),
                seeds[theirs].tolist(),
                bits[theirs],
                phy.IdealCheck(messages[own]),
                Senders(bursts.seeds[own], gains[own], offsets[own]),
                (packets[own] - theirs.start).tolist(),
                (starts[top : end + 1] - own.start).tolist(),
            )
            found.append(sent)
        return found

    def _bursts(
        self, frames: Sequence[Bursts], channels: list[int], slot_count: int
    ) -> tuple[Indices, Indices, Signal, Floats]:
        """Return each burst's packet, slot, gain at its middle and offset, in the order of slots.

        Packets and slots are numbered across the frames.
        """
        counts, carrier = [frame.slots.size for frame in frames], self._air.carrier
        sizes = np.concatenate([f.packet_starts[1:] - f.packet_starts[:-1] for f in frames])
        packets, owners = np.arange(sizes.size).repeat(sizes), np.arange(len(frames)).repeat(counts)

        # First replicas draw first, so they fade alike whatever the number of replicas.
        order = np.lexsort((np.arange(packets.size) - (sizes.cumsum() - sizes)[packets], owners))
        packets, offsets = packets[order], np.zeros(order.size)
        gains = self._by_burst("fading", channels, counts, self._setup.channel.gains)
        if spread_db := self._setup.spread_db:
            levels_db = self._by_packet("spread", frames, lambda r, n: r.normal(0, spread_db, n))
            gains *= 10 ** (levels_db[packets] / 20)
        if (levels := np.concatenate([frame.levels for frame in frames])).size:
            gains *= np.sqrt(levels[order])
        if most := carrier and carrier.max_offset:
            offsets = self._by_packet("offsets", frames, lambda r, n: r.uniform(-most, most, n))
            offsets = offsets[packets]
        if carrier:
            cycles = offsets * (carrier.span - 1) / 2  # aligned bursts start at phase 0
            if self._setup.random_phase:
                cycles = self._by_burst("phases", channels, counts, np.random.Generator.random)
            gains = gains * np.exp(2j * np.pi * cycles)
        rows = owners * slot_count + np.concatenate([frame.slots for frame in frames])[order]
        by_slot = rows.argsort(kind="stable")
        return packets[by_slot], rows[by_slot], gains[by_slot], offsets[by_slot]

    def _streams(self, name: str, numbers: Iterable[int]) -> list[np.random.Generator]:
        return [stream(self._seed, name, number) for number in numbers]

    def _by_burst(self, name: str, channels: list[int], counts: list[int], draw: _Draw) -> Signal:
        return np.concatenate([*map(draw, self._streams(name, channels), counts)])

    def _by_packet(self, name: str, frames: Sequence[Bursts], draw: _Draw) -> Floats:
        streams = self._streams(name, [frame.first for frame in frames])
        return _heard(frames, map(draw, streams, map(_sent, frames)))

    def _samples(
        self,
        noises: list[np.random.Generator],
        slot_count: int,
        rows: list[int],
        slots: list[int],
        bursts: Senders,
        messages: Bits,
    ) -> Samples:
        """Return so many slots for each of `noises`, with the `bursts` in their `rows` of those.

        `slots` are the numbers that their senders know them by.
        """
        air, sent = self._air, self._setup.format
        body, heads = self._noise(noises, slot_count, sent.word_symbols), None
        air.add_words(body, rows, bursts, air.words(messages, bursts.seeds, slots))
        if air.headers:
            heads = self._noise(noises, slot_count, sent.header_symbols)
            air.add_headers(heads, rows, bursts, air.header_bits(bursts.seeds, slots))
        return Samples(heads, body)

    def _fill(self, packet: Bits, seed: int, data: bytes | None) -> None:
        """Write a user's bytes over a random packet, and seal it if packets are sealed."""
        payload_bits = self._air.packet_bits - SEAL_BITS * self._air.sealed
        if data is not None:
            payloads.embed(data, seed, packet[:payload_bits])
        if self._air.sealed:
            packet[payload_bits:] = seal(packet[:payload_bits], seed)

    def _packets(self, frames: Sequence[Bursts]) -> tuple[Indices, Bits]:
        """Return the seed and the bits of each packet."""
        air, streams = self._air, self._streams("packets", [frame.first for frame in frames])
        choices = self._setup.format.seeds if air.headers or air.may_clash else _IDEAL_SEEDS
        draws, size = [*zip(streams, map(_sent, frames), strict=True)], -(-air.packet_bits // 64)
        seeds = _heard(frames, [rng.choice(choices, count, air.may_clash) for rng, count in draws])
        raw = _heard(frames, [rng.bit_generator.random_raw((count, size)) for rng, count in draws])
        bits, first = np.unpackbits(raw.view(np.uint8), axis=1, count=air.packet_bits), 0
        for frame in frames:
            count = frame.packet_starts.size - 1
            for at in range(count) if air.sealed else frame.data:
                self._fill(bits[first + at], int(seeds[first + at]), frame.data.get(at))
            first += count
        return seeds, bits

    def _noise(self, noises: list[np.random.Generator], slots: int, symbols: int) -> Signal:
        from sim.radio.kernels import noise

        samples = np.empty((len(noises), slots, symbols), complex if self._air.carrier else float)
        for rng, own in zip(noises, samples.view(float), strict=True):
            noise.fill(rng, own)
        return samples.reshape(-1, symbols)
