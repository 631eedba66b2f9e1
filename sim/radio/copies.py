"""Which receivers hear which packets, and what they pass on.

A reception is one frame at one receiver. A copy is one packet in one reception.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Floats, Indices

Flags = NDArray[np.bool_]


class Receptions(NamedTuple):
    """By frame, and within a frame in the order in which their output reaches the ground."""

    frames: Indices
    """The frame's position in the `Bursts`."""
    numbers: Indices
    """Its number. Frames that have copies need not be consecutive."""
    receivers: Indices
    stations: Indices
    """The station that gets its output, or -1."""
    stored_s: Floats
    """The wait for that station, or infinity if none ever comes."""
    downlink_s: Floats

    @classmethod
    def direct(cls, frames: Indices, numbers: Indices, receivers: Indices) -> "Receptions":
        """Return receptions whose output is on the ground at once."""
        return cls(
            frames, numbers, receivers, np.full(frames.size, -1), *np.zeros((2, frames.size))
        )


class Copies(NamedTuple):
    """By reception, and within one by packet."""

    receptions: Receptions
    of: Indices
    """Each copy's reception."""
    packets: Indices
    gains: Floats
    """Its power over that of its packet in the `Bursts`."""
    elevations_deg: Floats
    """NaN where no satellite moves."""
    serves: Flags
    """Whether its receiver is its terminal's highest."""

    @classmethod
    def everywhere(cls, first: int, frame_starts: NDArray[np.int32], receivers: int) -> "Copies":
        """Return each packet at each of so many receivers, with its own level."""
        frames, own = np.divmod(np.arange((frame_starts.size - 1) * receivers), receivers)
        sizes = np.diff(frame_starts)[frames]
        of = np.repeat(np.arange(frames.size), sizes)
        levels = np.ones(of.size), np.full(of.size, np.nan)
        packets = ranges_from(frame_starts[frames], sizes)
        return cls(
            Receptions.direct(frames, first + frames, own), of, packets, *levels, own[of] == 0
        )

    @property
    def starts(self) -> Indices:
        """(receptions + 1,): where each reception's copies begin."""
        return np.searchsorted(self.of, np.arange(self.receptions.frames.size + 1))

    def frame_starts(self, frames: int) -> Indices:
        """Return where each of so many frames' receptions begin, and where the last end."""
        return np.searchsorted(self.receptions.frames, np.arange(frames + 1))

    def only(self, kept: Flags | Indices) -> "Copies":
        return Copies._make([self.receptions, *(column[kept] for column in self[1:])])

    def in_order_of_arrival(self) -> "Copies":
        own = self.receptions
        order = np.lexsort((own.stored_s + own.downlink_s, own.frames))
        moved = self._replace(
            receptions=Receptions._make(column[order] for column in own),
            of=np.argsort(order)[self.of],
        )
        return moved.only(np.argsort(moved.of, kind="stable"))


class Origins(NamedTuple):
    """How receptions that a model takes as frames belong to the frames that were sent."""

    numbers: Indices
    """(receptions,): the number of the frame."""
    receivers: Indices
    sizes: Indices
    """(receptions,): the packets of the frame, heard or not."""
    places: Indices
    """(copies,): the packet's position in the frame."""


def ranges_from(starts: NDArray[np.integer], sizes: NDArray[np.integer]) -> Indices:
    """Return range(start, start + size) for each pair, one after the other."""
    ends = np.cumsum(sizes, dtype=np.int64)
    found: Indices = np.repeat(starts - (ends - sizes), sizes) + np.arange(sizes.sum())
    return found
