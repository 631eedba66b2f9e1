"""The interface of a repetition policy."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mac.control import NO_BROADCAST, Broadcast

MOST_POWER_DB = 60
"""How far a replica may be from the nominal power, either way."""
Place = int | tuple[int, int]
"""A slot, or a slot and a carrier."""


def _unheard(name: str, value: float) -> None:
    pass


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
    """Packets a slot in the receiver's latest broadcast, or 0 before the first.

    Unless headers are detected it is the true number of senders, which no real receiver knows.
    """
    time_left: float | None = None
    """Seconds from this frame's delivery to the packet's deadline, if it has one."""
    elevation_deg: float | None = None
    """Of the satellite, if the link has an orbit."""
    esn0_db: float | None = None
    """What its bursts can expect, with shadowing and terrain, and before spread and fading."""
    pass_left_s: float | None = None
    """Seconds from this frame's start to the end of the pass, if that ends within a day."""
    acked_age_s: float | None = None
    """Seconds since the generation of the terminal's freshest acknowledged packet."""
    record: Callable[[str, float], None] = field(default=_unheard, repr=False, compare=False)
    """Takes a name and a number, for the trace and for a plot over time."""
    carriers: int = 1
    """They are numbered from 0, and each has all the slots."""
    broadcast: Broadcast = NO_BROADCAST
    """The load controller's latest. Without one, it asks for no back-off."""


@dataclass(frozen=True, slots=True)
class Outcome:
    """The answer to one attempt."""

    delivered: bool
    frame: int
    """The one in which it was sent."""
    slots: tuple[int, ...]
    powers_db: tuple[float, ...]
    """One for each of `slots`."""
    attempt: int
    """How often its packet had been sent before."""
    delay_s: float
    """From the packet's generation until that frame reached the gateway."""
    record: Callable[[str, float], None] = field(default=_unheard, repr=False, compare=False)
    """As in `PolicyContext`."""
    carriers: tuple[int, ...] = ()
    """One for each of `slots`."""


class Wait(list[int]):
    """No slots, and the policy is not asked again before the frame that is `seconds` away."""

    def __init__(self, seconds: float) -> None:
        if not 0 <= seconds <= 1e9:
            raise ValueError(f"a wait is from 0 to 1e9 seconds; got {seconds}")
        self.seconds = float(seconds)


class Discard(list[int]):
    """No slots, and the packet is given up. The terminal's next is offered in the same frame."""

    def __init__(self) -> None:
        super().__init__()


class RepetitionPolicy(ABC):
    """Picks the slots of a packet's replicas. Each terminal has an instance of its own."""

    @abstractmethod
    def choose_slots(self, context: PolicyContext) -> Sequence[Place] | Mapping[Any, float]:
        """Return distinct slots of this frame, or map each to its power in dB over the nominal.

        A pair `(slot, carrier)` picks the carrier too. Otherwise that is drawn uniformly.

        An empty list waits a frame, a `Wait` longer, and a `Discard` gives the packet up.
        """

    def on_outcome(self, delivered: bool) -> None:  # noqa: B027
        """Called with each attempt's outcome after the round trip, in order of sending."""

    def on_attempt_outcome(self, outcome: Outcome) -> None:  # noqa: B027
        """Called like `on_outcome`, with the details of the attempt."""
