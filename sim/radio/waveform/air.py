"""The public configuration of the air interface, which terminals and receiver share."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

import mac
import phy
from phy import kernels
from phy.arrays import Bits, Signal
from phy.carrier import Carrier, modulate
from phy.pilots import Pilots
from sim.radio.setup import Setup
from sim.radio.waveform.hearing import Senders
from sim.radio.waveform.names import Names

_IDEAL_SEEDS = 2**20
"""For own frames that begin in one slot, where no header limits the seeds."""


@functools.lru_cache(2)
def _headers(symbols: int, seeds: int, carrier: Carrier | None, may_clash: bool) -> phy.Headers:
    return Pilots(carrier, seeds, may_clash) if carrier else phy.Headers(symbols, seeds)


@dataclass(frozen=True)
class AirInterface:
    """A message is the precoded packet, zeros up to a whole message, and the CRC if any.

    A packet is the payload, and its seal if it is `sealed`.
    """

    code: phy.Code
    field: mac.Field
    packet_bits: int
    crc: phy.Crc | None
    headers: phy.Headers | None
    """None where the receiver is told who sent, so that headers need not be simulated."""
    interleaved: bool
    carrier: Carrier | None
    """None on the real channel."""
    may_clash: bool
    sealed: bool
    names: Names | None = None
    """With own frames. Every `seed` in this package is then a name."""

    @classmethod
    def of(
        cls, setup: Setup, field_bits: int, packet_bits: int, interleaved: bool
    ) -> "AirInterface":
        sent, receiver, carrier = setup.format, setup.processing, setup.carrier
        names, patterns = None, sent.seeds
        if setup.own_frames:
            is_limited = receiver.headers == "detected" or sent.may_clash
            seeds = sent.seeds // sent.time_slots if is_limited else _IDEAL_SEEDS
            names = Names(sent.time_slots, seeds, sent.carriers)
            patterns -= patterns % sent.time_slots
        headers = sent.header_symbols, patterns, carrier, sent.may_clash
        return cls(
            sent.code,
            mac.Field(field_bits),
            packet_bits,
            phy.Crc(receiver.crc_bits) if receiver.error_detection == "crc" else None,
            _headers(*headers) if receiver.headers == "detected" else None,
            interleaved,
            carrier,
            sent.may_clash,
            sent.sealed,
            names,
        )

    def messages(self, packets: Bits, seeds: ArrayLike, slots: ArrayLike) -> Bits:
        """Return the message of each replica, from its packet, seed and slot."""
        bits = packets
        if self.field.bits > 1:
            bits = self.field.precode(packets, mac.coefficients(self.field, seeds, slots))
        if spare := self.code.message_bits - self.packet_bits - (self.crc.bits if self.crc else 0):
            bits = np.hstack([bits, np.zeros((len(bits), spare), np.uint8)])
        return self.crc.append(bits) if self.crc else bits

    def words(self, messages: Bits, seeds: ArrayLike, slots: ArrayLike) -> Bits:
        """Return the bits that each replica sends beside its header."""
        words = self.code.encode(messages)
        if not self.interleaved:
            return words
        orders, sent = mac.interleavers(self.code.length, seeds, slots), np.empty_like(words)
        kernels.linear.permute(words, orders, sent)
        return sent

    def symbols(self, words: Bits) -> Signal:
        return modulate(words, self.carrier.symbol_bits) if self.carrier else words * 2.0 - 1

    def gains(self, senders: Senders) -> Signal:
        """Return the gains as decoders take them: one for each burst, or a row if they turn."""
        return self.carrier.over_word(*senders[1:]) if self.carrier else senders.gains

    def add_words(self, samples: Signal, slots: list[int], senders: Senders, words: Bits) -> None:
        """Add each burst's word to the samples of its slot."""
        self._add(samples, slots, senders, words, pilots=False)

    def header_bits(self, seeds: list[int], slots: ArrayLike) -> Bits:
        assert self.headers
        return self.headers.bits[self.names.patterns(seeds, slots) if self.names else seeds]

    def add_headers(self, samples: Signal, slots: list[int], senders: Senders, bits: Bits) -> None:
        self._add(samples, slots, senders, bits, pilots=True)

    def detect(self, samples: Signal, slot: int) -> Senders:
        """Return the senders that are detected in a slot's header samples."""
        assert self.headers
        if isinstance(self.headers, Pilots):
            seeds, gains, offsets = self.headers.search(samples)
            found = Senders([], gains, offsets)
        else:
            seeds, levels = self.headers.detect(samples)
            found = Senders([], levels, np.zeros(seeds.size))
        return found._replace(
            seeds=(self.names.read(seeds, slot) if self.names else seeds).tolist()
        )

    def _add(
        self, samples: Signal, slots: list[int], senders: Senders, bits: Bits, pilots: bool
    ) -> None:
        if self.carrier:
            self.carrier.add(samples, slots, bits, senders.gains, senders.offsets, pilots=pilots)
        else:
            phy.add_bursts(samples, slots, senders.gains, bits)
