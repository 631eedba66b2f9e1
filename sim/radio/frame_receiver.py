"""The public interface of a receiver of one's own."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from sim.streams import stream


class Burst(NamedTuple):
    """One replica, or one segment, of a packet."""

    packet: int
    """Its packet's number within the frame, from 0."""
    slot: int
    """With several carriers, each has slots of its own: this is slot · carriers + carrier."""
    gain: float
    """|h|, in noise amplitudes, after the policy's power, range, spread and fading."""

    @property
    def esn0(self) -> float:
        """Es/N0 as a ratio, which is what a threshold on SINR takes."""
        return self.gain**2 / 2


class ReceivedFrame:
    """All that a receiver is told of a frame."""

    def __init__(
        self, index: int, slots: int, packets: int, bursts: Sequence[Burst], seed: int = 0
    ) -> None:
        self.index, self.slots, self.packets, self._seed = index, slots, packets, seed
        self.bursts = bursts
        """All bursts, ordered by packet."""

    @cached_property
    def rng(self) -> np.random.Generator:
        """This frame's own randomness, which is the same on any number of cores."""
        return stream(self._seed, "receiver", self.index)


class FrameReceiver(ABC):
    """Recovers packets from one frame at a time. It keeps nothing from one frame to the next."""

    uses_gains: ClassVar[bool] = True
    """If False, every gain is 1, and a run notes that the channel's keys have no effect."""

    @abstractmethod
    def receive(self, frame: ReceivedFrame) -> Iterable[int]:
        """Return the numbers of the packets that are recovered."""
