"""The public configuration of the air interface, which terminals and receiver share."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

import mac
import phy
from phy.arrays import Bits
from sim.radio.setup import Format, Processing

_headers = functools.lru_cache(2)(phy.Headers)


@dataclass(frozen=True)
class AirInterface:
    """A message is the precoded payload, zeros up to a whole message, and the CRC if any."""

    code: phy.Code
    field: mac.Field
    payload_bits: int
    crc: phy.Crc | None
    headers: phy.Headers | None
    """None where the receiver is told who sent, so that headers need not be simulated."""
    interleaved: bool

    @classmethod
    def of(
        cls,
        sent: Format,
        receiver: Processing,
        field_bits: int,
        payload_bits: int,
        interleaved: bool,
    ) -> "AirInterface":
        return cls(
            sent.code,
            mac.Field(field_bits),
            payload_bits,
            phy.Crc(receiver.crc_bits) if receiver.error_detection == "crc" else None,
            _headers(sent.header_symbols, sent.seeds) if receiver.headers == "detected" else None,
            interleaved,
        )

    def messages(self, payloads: Bits, seeds: ArrayLike, slots: ArrayLike) -> Bits:
        """Return the message of each replica, from its payload, seed and slot."""
        bits = payloads
        if self.field.bits > 1:
            bits = self.field.precode(payloads, mac.coefficients(self.field, seeds, slots))
        if spare := self.code.message_bits - self.payload_bits - (self.crc.bits if self.crc else 0):
            bits = np.hstack([bits, np.zeros((len(bits), spare), np.uint8)])
        return self.crc.append(bits) if self.crc else bits

    def words(self, messages: Bits, seeds: ArrayLike, slots: ArrayLike) -> Bits:
        """Return the bits that each replica sends after its header."""
        words = self.code.encode(messages)
        if not self.interleaved:
            return words
        return np.take_along_axis(words, mac.interleavers(self.code.length, seeds, slots), axis=1)
