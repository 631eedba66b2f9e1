"""The interface of a load controller."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, slots=True)
class Broadcast:
    """What a gateway tells all terminals. It holds until the next one arrives."""

    backoff_chance: float = 0.0
    """Before each attempt, a built-in policy waits with this chance, and then draws again."""
    backoff_s: float = 0.0
    """How long it waits, rounded down to whole frames, and at least one."""
    values: Mapping[str, float] = field(default_factory=dict, hash=False)
    """Any other numbers, for policies of your own."""

    def __post_init__(self) -> None:
        if not 0 <= self.backoff_chance <= 1:
            raise ValueError(f"backoff_chance is from 0 to 1; got {self.backoff_chance}")
        if not 0 <= self.backoff_s <= 1e9:
            raise ValueError(f"backoff_s is from 0 to 1e9 seconds; got {self.backoff_s}")

    def defers(self, rng: np.random.Generator) -> bool:
        """Draw whether to back off now. If so, a policy returns `mac.Wait(backoff_s)`."""
        return bool(self.backoff_chance) and rng.random() < self.backoff_chance


NO_BROADCAST = Broadcast()


@dataclass(frozen=True, slots=True, eq=False)
class Observation:
    """What a receiver can tell of one frame. Its slots are those of all carriers together."""

    rng: np.random.Generator
    """The only source of randomness that keeps a run repeatable."""
    frame: int
    frame_s: float
    decoded: int
    """The packets that it decoded."""
    idle_slots: int
    """The slots in which it found noise alone."""
    energies: NDArray[np.float64]
    """(slots, carriers): less the mean noise, and 1 for a burst at the nominal level."""
    load: float
    """Its estimate of the packets a slot that were sent, from the idle slots and the energy."""
    broadcast: Broadcast
    """The one that the terminals had when they sent this frame."""


class LoadController(ABC):
    """Each receiver has an instance of its own."""

    @abstractmethod
    def control(self, observation: Observation) -> Broadcast:
        """Called for each frame. The answer reaches the terminals a round trip after that frame."""
