"""Frames as they go into a receiver model, and as they come out. Any number go at once."""

import itertools
import typing
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Floats, Indices
from sim.radio.copies import Copies, Flags, Origins

AirCause = Literal[
    "collision_limit",
    "faded",
    "header_missed",
    "interference",
    "unsolved",
    "false_equation",
    "seed_clash",
    "silent",
]
CAUSES: tuple[AirCause | None, ...] = (None, *typing.get_args(AirCause))
"""By their codes. Of a packet's replicas, the one with the highest code gives its cause."""
COLLISION_LIMIT, FADED, HEADER_MISSED, INTERFERENCE, UNSOLVED, FALSE_EQUATION = range(1, 7)
SEED_CLASH, SILENT = 7, 8
Codes = NDArray[np.uint8]
Offsets = NDArray[np.int32]
NOMINAL: Floats = np.zeros(0)
_RECEIVER_SHIFT = 44
"""A stream's number holds the receiver above so many bits, which the frame's number fits in."""
_NO_PLACES: Indices = np.zeros(0, np.int64)
_joined = itertools.chain.from_iterable


def accepted(causes: Codes) -> Flags:
    """Return which packets their receiver takes for right. It cannot tell a corrupted one."""
    flags: Flags = (causes == 0) | (causes == FALSE_EQUATION)
    return flags


class Bursts(NamedTuple):
    """Consecutive frames as flat arrays. Packets and bursts are numbered across all of them."""

    first: int
    """The number of the first frame, on which all of its randomness depends."""
    frame_starts: Offsets
    """(frames + 1,): frame f has the packets from frame_starts[f] up to frame_starts[f + 1]."""
    packet_starts: Offsets
    """(packets + 1,): the same for each packet's bursts."""
    slots: Offsets
    """(bursts,)"""
    levels: Floats = NOMINAL
    """(bursts,): power over the nominal, before spread and fading. Empty if all are nominal."""
    data: Mapping[int, bytes] = {}
    """Users' bytes, by packet."""
    powers_db: Floats = NOMINAL
    """(bursts,): the part of `levels` that policies have chosen. Empty if they chose none."""
    copies: Copies | None = None
    """Under moving satellites that relay: which of them hear each packet."""
    origins: Origins | None = None
    """Where each of these frames is what one of several receivers hears."""

    @classmethod
    def of(
        cls,
        first: int,
        frames: Sequence[Sequence[Sequence[int]]],
        levels: Sequence[float] = (),
        data: Mapping[int, bytes] | None = None,
    ) -> "Bursts":
        """Take the slots of each packet of each frame, and a level for each packet."""
        flat, sizes, packets = [0], list[int](), 0
        for frame in frames:
            flat.append(packets := packets + len(frame))
            sizes += map(len, frame)
        flat += itertools.accumulate(sizes, initial=0)
        for frame in frames:
            flat += _joined(frame)
        whole, at = np.array(flat, np.int32), len(frames) + 1
        parts = whole[:at], whole[at : at + packets + 1], whole[at + packets + 1 :]
        return cls(first, *parts, np.repeat(levels, sizes) if levels else NOMINAL, data or {})

    def powered(self, powers_db: Floats) -> "Bursts":
        """Return these bursts with each one's level scaled by its transmit power."""
        levels = np.exp(powers_db * (np.log(10) / 10))
        return self._replace(
            levels=levels * self.levels if self.levels.size else levels, powers_db=powers_db
        )

    @property
    def frames(self) -> int:
        return self.frame_starts.size - 1

    def frame(self, at: int) -> "Bursts":
        """Return one of the frames on its own."""
        low, high = self.frame_starts[at : at + 2].tolist()
        starts = self.packet_starts[low : high + 1]
        own = slice(starts[0], starts[-1])
        if origins := self.origins:
            own_frame = (column[at : at + 1] for column in origins[:3])
            origins = Origins._make([*own_frame, origins.places[low:high]])
        return Bursts(
            int(origins.numbers[0]) if origins else self.first + at,
            np.array([0, high - low], np.int32),
            starts - starts[0],
            self.slots[own],
            self.levels[own],
            {p - low: data for p, data in self.data.items() if low <= p < high},
            self.powers_db[own],
            origins=origins,
        )

    def data_of(self, packets: Indices) -> Mapping[int, bytes]:
        """Return `data` for some packets, by their place among those."""
        data = self.data
        return data and {at: data[p] for at, p in enumerate(packets.tolist()) if p in data}

    def streams(self) -> tuple[Indices, Indices, Indices]:
        """Return each frame's number for what terminals draw, and for what its channel draws.

        The third array has each packet's position among those sent, or is empty if all are here.
        """
        if not (origins := self.origins):
            numbers = np.arange(self.first, self.first + self.frames)
            return numbers, numbers, _NO_PLACES
        return (
            origins.numbers,
            origins.numbers + (origins.receivers << _RECEIVER_SHIFT),
            origins.places,
        )

    def unsigned(self) -> tuple[NDArray[np.uint32], ...]:
        """Return the starts and the slots, as numba indexes with them fastest."""
        return (
            self.frame_starts.view(np.uint32),
            self.packet_starts.view(np.uint32),
            self.slots.view(np.uint32),
        )

    def blank_fates(self) -> tuple[Codes, Indices]:
        """Return uninitialised arrays for the causes and the ranks."""
        return np.empty(self.packet_starts.size - 1, np.uint8), np.empty(self.frames, np.int64)

    def choices(self) -> list[list[int]]:
        """Return the slots of each packet."""
        slots = self.slots.tolist()
        return [slots[a:b] for a, b in itertools.pairwise(self.packet_starts.tolist())]


class SlotOutcome(NamedTuple):
    """One slot of a received frame. Packets are named by their position in the frame."""

    packets: list[int]
    gains: list[float]
    """One for each packet, or none on the collision channel."""
    equations: list[list[int]]
    """The packets of each decoded XOR, with -1 for a header that was a false alarm."""
    over_limit: bool = False
    missed: tuple[int, ...] = ()
    """The packets whose header was not detected."""
    phases: Sequence[float] = ()
    """On a carrier, each packet's phase at the middle of its burst."""
    offsets: Sequence[float] = ()
    """And its offset, in cycles a symbol."""
    rounds: Sequence[int] = ()
    """The round of cancellation that gave each packet: 0 for the first pass, and -1 for none."""


class HeaderErrors(NamedTuple):
    missed: int = 0
    false: int = 0
    found: int = 0
    squared_error: float = 0.0
    """The squared errors of the gains, summed over the headers found."""

    @classmethod
    def total(cls, parts: Iterable["HeaderErrors"]) -> "HeaderErrors":
        return cls(*map(sum, zip(*parts, strict=True)))


class Pooled(NamedTuple):
    """What the ground has solved from several receivers' equations together."""

    equations: Indices
    """(receptions,): the XORs that each passed on."""
    unknowns: Indices
    """(receptions,): the packets in those."""
    packets: Indices
    """The packets solved. It may list those that a receiver had solved too."""
    receptions: Indices
    """For each, the reception whose arrival completed it."""
    causes: Codes
    received: Mapping[int, bytes]

    @classmethod
    def nothing(cls, receptions: int) -> "Pooled":
        none = np.zeros(receptions, np.int64)
        return cls(none, none, none[:0], none[:0], np.zeros(0, np.uint8), {})


class Relayed(NamedTuple):
    """What each of several receivers did, and how each packet reached the ground."""

    copies: Copies
    causes: Codes
    """(copies,): at its own receiver."""
    senders: Indices
    """(receptions,): those that the receiver knows of."""
    packets: Indices
    """(receptions,): those that it passed on."""
    equations: Indices
    bits: Indices
    """(receptions,): all that it put on the feeder link."""
    equation_bits: Indices
    """The part of those that only the ground's solver needs."""
    routes: Indices
    """(packets,): the reception that first brought or completed it, or -1."""
    acknowledged: Flags
    """(packets,): whether a receiver that counts solved it by itself."""
    by_ground: Flags
    """(packets,): whether the ground's solver was the first to have it."""
    slots: Sequence[dict[int, SlotOutcome]]
    """For each reception, if they were asked for. They name packets by their order in it."""


class Fates(NamedTuple):
    """What became of some `Bursts`."""

    causes: Codes
    """(packets,): 0 for one that arrived intact, and otherwise its code in `CAUSES`."""
    ranks: Indices
    """(frames,)"""
    heard: Indices | None = None
    """(frames,): the senders that the receiver knows of, where that may not be all."""
    headers: Sequence[HeaderErrors] = ()
    """For each frame, where headers are detected."""
    received: Mapping[int, bytes] | None = None
    """Users' bytes as decoded, by packet, where the model carries real bits."""
    slots: Sequence[dict[int, SlotOutcome]] = ()
    """For each frame its slots in use, if they were asked for."""
    table_use: Floats = NOMINAL
    """Sums over these frames that `table_effects` takes, if there is a table."""
    unsolved: Any = None
    """The model's own record of the frames' equations, for its `pool` and `table_use`."""
    relayed: Relayed | None = None
    """With several receivers. `ranks` and `headers` are then their sums, and `heard` the most."""
    energies: Floats = NOMINAL
    """(frames or receptions, cells), where `Setup.senses`."""
