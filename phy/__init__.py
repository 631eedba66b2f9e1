"""Signals to equations: codes, CRC, channel, headers and decoders."""

from phy.alist import AlistError, read_alist
from phy.binary import decode_binary
from phy.channel import Channel, add_bursts, transmit
from phy.checks import Check, CrcCheck, IdealCheck
from phy.code import Code
from phy.crc import Crc
from phy.decoders import DECODERS
from phy.detectors import Replicas
from phy.headers import Headers
from phy.nr import nr
from phy.slot import Equation, Slot, SlotDecoder
from phy.soft import SoftDecoder
from phy.wimax import wimax

__all__ = [
    "DECODERS",
    "AlistError",
    "Channel",
    "Check",
    "Code",
    "Crc",
    "CrcCheck",
    "Equation",
    "Headers",
    "IdealCheck",
    "Replicas",
    "Slot",
    "SlotDecoder",
    "SoftDecoder",
    "add_bursts",
    "decode_binary",
    "nr",
    "read_alist",
    "transmit",
    "wimax",
]
