"""The interface of a repetition policy."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, slots=True)
class PolicyContext:
    """What a terminal knows when a frame begins and it has a packet to send."""

    rng: np.random.Generator
    """The only source of randomness that keeps a run repeatable."""
    slots: int
    """The frame's slots are numbered 0 to slots - 1."""
    frame: int = 0
    terminal: int = 0
    attempt: int = 0
    """How often this packet has been sent before."""
    queue_length: int = 1
    """Packets that wait for their first attempt, this one included if it does."""
    age: float = 0.0
    """Seconds since the packet was generated."""
    load: float = 0.0
    """Packets a slot in the latest frame that the receiver has told of, or 0 before the first."""
    time_left: float | None = None
    """Seconds from this frame's delivery to the packet's deadline, if it has one."""
    elevation_deg: float | None = None
    """Of the satellite, if the link has an orbit."""
    esn0_db: float | None = None
    """What its bursts can expect, before spread and fading."""
    pass_left_s: float | None = None
    """From this frame's start to the end of the last in view, if the pass ends within a day."""


class Wait(list[int]):
    """No slots, and the policy is not asked again before the frame that is `seconds` away."""

    def __init__(self, seconds: float) -> None:
        if not 0 <= seconds <= 1e9:
            raise ValueError(f"a wait is from 0 to 1e9 seconds; got {seconds}")
        self.seconds = float(seconds)


class RepetitionPolicy(ABC):
    """Picks the slots of a packet's replicas. Each terminal has an instance of its own."""

    @abstractmethod
    def choose_slots(self, context: PolicyContext) -> Sequence[int]:
        """Return distinct slots of this frame. An empty list waits a frame, and a `Wait` longer."""

    def on_outcome(self, delivered: bool) -> None:  # noqa: B027
        """Hear whether an attempt was acknowledged, after the return trip, in order of sending."""
