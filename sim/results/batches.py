"""How the measured frames are shared out into batches, from which intervals come."""

from dataclasses import dataclass

import numpy as np

from phy.arrays import Indices
from sim.scenario.schema import Settings

BATCHES = 32
STRETCHES = 2 * BATCHES
"""The most stretches of consecutive frames that a meter keeps. Batches are made of them."""
FEWEST_BATCHES = 8
TRUSTED_MEMORIES = 40
"""The least length of a run, in units of its memory: five for each of the fewest batches."""
_AMPLE_MEMORIES = 20
"""Batches are made this long where they can be, since losses come in clumps under retries."""


@dataclass(frozen=True)
class BatchPlan:
    """A run of known length is cut into 32 stretches.

    One whose end is open starts with stretches of one frame. Whenever there are 64, neighbours
    merge, so that each stays a run of consecutive frames.
    """

    warmup: int
    frames: int
    """Those that `duration` asks for."""
    open_ended: bool

    @classmethod
    def of(cls, settings: Settings, may_give_up: bool) -> "BatchPlan":
        open_ended = may_give_up or settings.stop.has_rule or settings.duration.at_least
        return cls(settings.frames(settings.warmup), settings.frames(settings.duration), open_ended)

    def end_of(self, stretch: int, width: int) -> int:
        """Return the measured frames up to the end of a stretch. Open ones are `width` long."""
        if self.open_ended:
            return (stretch + 1) * width
        return -(-(stretch + 1) * self.frames // BATCHES)


def batch_starts(stretches: int, frames: int, memory: float, most: int, alone: bool) -> Indices:
    """Return the first stretch of each batch, so that batches outlast a `memory` of so many frames.

    A run that is `alone` has to supply several batches, also if it is too short for that.
    """
    lengths = frames / memory if memory else np.inf
    wanted = min(lengths / _AMPLE_MEMORIES, most)
    if alone:
        wanted = max(wanted, min(FEWEST_BATCHES, lengths / 2), 2)
    size = max(int(stretches / max(int(wanted), 1)), 1)
    return np.arange(0, max(stretches - size + 1, 1), size)
